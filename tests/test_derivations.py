"""The book in derivations/."""

import runpy
from functools import partial

import pytest
from build import SCRIPTS, book

import driftwork as dw

EXACT = [script for script in SCRIPTS if "numerical=True" not in script.read_text(encoding="utf-8")]


@pytest.mark.parametrize("script", EXACT, ids=lambda script: script.stem)
def test_exact_pages_agree_with_their_sources_and_are_fresh(script):
    page = runpy.run_path(str(script))["page"]
    assert all(page.agreements)
    assert page.text() == page.path.read_text(encoding="utf-8"), "stale: run derivations/build.py"


def test_the_tables_reach_half_a_percent(monkeypatch):
    monkeypatch.setattr(dw, "simulate", partial(dw.simulate, slots=1e8))  # the script's own runs are longer still
    page = runpy.run_path(str(next(script for script in SCRIPTS if "tables" in script.name)))["page"]
    assert page.agreements == [True] * 12


def test_the_book_compiles(overfull):
    assert overfull(book()) == []


@pytest.mark.parametrize("name", dw.examples())
def test_every_example_derives(overfull, name):
    result = dw.derive(name)
    assert result.render("json") and result.render() and result.render("markdown")
    assert overfull(result.render("latex", full=True)) == []
