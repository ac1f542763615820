"""Every example in the README, the docs, the help and the notebooks runs, and shows what it says it shows."""

import doctest
import re
import shlex
from pathlib import Path

import nbformat
import pytest
from run import NOTEBOOKS, executed

import driftwork as dw
from driftwork.cli.main import app
from driftwork.sizes import DEFAULTS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def squeezed(text):
    return " ".join(text.split())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(cli, page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language in ("toml", "latex", "text"):
            name = re.match(r"[#%] (\S+\.\w+)\n|", block)[1] or "unnamed.toml"
            Path(name).write_text(block, encoding="utf-8")
            assert language != "toml" or dw.derive(name).render()
        for example in block.split("$ driftwork ")[1:] if language == "console" else ():
            command, _, shown = example.partition("\n")
            run = cli(*shlex.split(command, comments=True))
            assert run.status == int(re.search(r"# exit (\d)|$", command)[1] or 0), run.out + run.err
            assert all(squeezed(part) in squeezed(run.out) for part in shown.split("...\n")), run.out
    assert not doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)).failed
    assert all((page.parent / link).exists() for link in re.findall(r"\]\((?!http)([\w./-]+)", text))


@pytest.mark.parametrize("name", [command.callback.__name__.replace("_", "-") for command in app.registered_commands])
def test_help_has_an_example_that_runs(cli, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = re.search(r"Example: driftwork (.*?)\n\n", cli(name, "--help").out, re.DOTALL)[1]
    assert example.startswith(name) and cli(*shlex.split(squeezed(re.sub(r"-\n\s+", "-", example)))).status == 0


def test_the_table_of_limits_is_true():
    rows = re.findall(r"\| `([\w-]+)` \| ([\d,]+) \|", (ROOT / "docs/limits.md").read_text(encoding="utf-8"))
    assert {name: int(value.replace(",", "")) for name, value in rows} == DEFAULTS


def test_every_public_name_is_documented(cli):
    text = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in dw.__all__ if not re.search(rf"[`.]{name}\b", text)] == []
    assert cli("--version").out == f"driftwork {dw.__version__}\n"


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks(path):
    def kinds(notebook):
        return [
            [sorted(output.get("data", ["stream"])) for output in cell.get("outputs", [])] for cell in notebook.cells
        ]

    stored = nbformat.read(path, as_version=4)
    assert kinds(executed(path)) == kinds(stored)
    assert all(cell.outputs for cell in stored.cells if cell.cell_type == "code")
