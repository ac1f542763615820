"""A program written against release 0.1.0 (commit a4eb7f4) keeps working, and its model files open.

The record in releases/ was made by that commit. It is never edited to make a test pass.
"""

import json
import re
from pathlib import Path

import pytest
import release
import sympy

import driftwork as dw

FOLDER = Path(__file__).parent / "releases" / "0.1.0"
PINNED = json.loads((FOLDER / "surface.json").read_text(encoding="utf-8"))


def accepts(now, then):
    """Every call that was valid is valid, and means the same: new arguments are optional and come last."""
    positional = [argument for argument in then if argument[1] == "POSITIONAL_OR_KEYWORD"]
    added = [argument for argument in now if argument not in then]
    return (
        now[: len(positional)] == positional
        and all(argument in now for argument in then)
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


@pytest.mark.parametrize("name", PINNED["exports"])
def test_exports(name):
    assert name in dw.__all__
    assert not PINNED["exports"][name] or accepts(release.arguments(getattr(dw, name)), PINNED["exports"][name])


def test_errors_limits_and_examples():
    assert issubclass(dw.DriftworkError, ValueError)
    assert set(PINNED["examples"]) <= set(dw.examples())
    with dw.limits(**dict.fromkeys(PINNED["limits"], 10**6)):
        assert dw.derive("ad-hoc").dimension == 2


@pytest.mark.parametrize("command", PINNED["flags"])
def test_flags(command):
    now, then = release.flags()[command], PINNED["flags"][command]
    assert now["arguments"] == then["arguments"] and set(then["options"]) <= set(now["options"])


@pytest.mark.parametrize("result", PINNED["attributes"])
def test_attributes(result):
    now = release.attributes(result)
    for name, then in PINNED["attributes"][result].items():
        assert accepts(now[name], then) if isinstance(then, list) else then in (now[name], "NoneType"), name


@pytest.mark.parametrize("command", PINNED["json"])
def test_json_keys(command):
    data = release.printed(command)
    assert data["format_version"] == 1
    assert set(PINNED["json"][command]) <= release.keys(data)


def number(text):
    """Its value at one arbitrary point, whatever its spelling."""
    value = sympy.sympify(re.sub(r"[A-Za-z]\w*", r"x_\g<0>", text))
    return value.subs({s: sympy.Rational(int.from_bytes(s.name.encode()) % 1009 + 1, 1013) for s in value.free_symbols})


@pytest.mark.parametrize("name", PINNED["models"])
def test_model_files(name):
    then = PINNED["models"][name]
    for source in (FOLDER / "models" / name, *({name.removesuffix(".toml")} & set(PINNED["examples"]))):
        now = release.values(source)
        assert now["unknowns"] == then["unknowns"]
        assert all(a == b or number(a) == number(b) for a, b in zip(now["values"], then["values"], strict=True))
