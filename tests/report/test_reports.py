"""Text, JSON, Markdown and LaTeX."""

import json
import os
import subprocess
import sys

import networkx
import pytest
import sympy
from support import same, variances

import driftwork as dw

NASTY = r"a_b 50% & \input{x} [red] $ # ~ <b> é λ"
REPORTS = {
    "switch": lambda: dw.derive("switch-2x2", region=True),
    "third moment": lambda: dw.derive("switch-2x2", 3),
    "correlated": lambda: dw.derive("switch-2x2-correlated"),
    "3x3": lambda: dw.derive("switch-3x3"),
    "6x6": lambda: dw.derive(dw.switch(6)),
    "downlink": lambda: dw.derive("downlink", 2),
    "cycle": lambda: dw.derive(dw.conflict_graph(networkx.cycle_graph(6), load="1/2", title=NASTY)),
    "long numbers": lambda: dw.derive(
        dw.schedules([[1, 0], [0, 1], [0.61234567, 0.7654321]], load=[0.61234567, 0.7654321]), 2
    ),
    "generic": lambda: dw.generic(3, 2, 4),
    "counts": lambda: dw.counts("d", "m", "F"),
}


@pytest.mark.parametrize("name", REPORTS)
@pytest.mark.parametrize("standalone", [False, True])
def test_latex_fits_the_page(overfull, name, standalone):
    assert overfull(REPORTS[name]().render("latex", full=name != "6x6", standalone=standalone)) == []


def test_latex_looks_like_the_paper():
    latex = dw.derive("switch-2x2").equations[0].render("latex")
    assert r"\lim_{\epsilon \downarrow 0} \epsilon \mathbb{E}\bigl[\overline{q}_{1}\bigr]" in latex
    assert r"\frac{9 \sigma_{1}^{2} + \sigma_{2}^{2} + \sigma_{3}^{2} + \sigma_{4}^{2}}{16}" in latex
    assert r"\overline{q}_{1}^{+} ( \overline{u}_{2} + \overline{u}_{3})".replace(" ", "") in latex.replace(" ", "")


def test_a_total_in_two_parts_is_also_added_up():
    """Three Poisson servers of rate 1 pool into one queue, whose limit is half the sum of the variances."""
    service = {"rates": [1, 1, 1], "distribution": "poisson"}
    model = dw.load_balancing([[1, 2, 3]], load=[3], direction=[1], distribution="poisson", service=service)
    assert "= 3/2 + 3/2 = 3\n" in dw.derive(model).total.render()


def test_json_has_the_promised_keys(cli):
    data = json.loads(cli("derive", "switch-2x2", "--format", "json").out)
    assert (data["dimension"], data["facets"], data["projection"][0]) == (3, 4, ["3/4", "1/4", "1/4", "-1/4"])
    assert data["limit"]["weights"] == ["1/2"] * 4
    assert same(sympy.S(data["limit"]["value"]), 3 * sum(variances(4)) / 8)
    assert [data["counts"][key] for key in ("equations", "unknowns", "rank")] == [6, 11, 6]
    second = data["equations"][1]
    assert second["test_function"] == "q2**2"
    assert second["coefficients"] == {"eps*E[q2]": "1", "E[q2*u1]": "-1/2", "E[q2*u3]": "1/2", "E[q2*u4]": "-1/2"}
    data = json.loads(cli("counts", "--dimension", 3, "--moment", 1, "--facets", 4, "--format", "json").out)
    assert (data["equations"], data["unknowns"]) == (6, 11)


def test_large_systems_print_a_summary():
    result = dw.derive(dw.switch(5))
    assert "--full" in result.render()
    assert len(result.render().splitlines()) < 200
    assert result.render(full=True).count("From V = ") == 45


def test_results_display_as_mathematics():
    result = dw.derive("ad-hoc")
    for shown in (result, result.limit, result.equations[0], result.determined[0]):
        assert "$$\n" in shown._repr_markdown_()


def test_titles_stay_text():
    result = dw.derive(dw.switch(1, title=NASTY + "\x1b[2J"))
    assert NASTY + r"\x1b[2J" in result.render()
    assert r"\input" not in result.render("latex")
    assert "<b>" not in result.render("markdown")


def test_output_is_the_same_on_every_run():
    def run(seed):
        command = [sys.executable, "-m", "driftwork", "derive", "switch-2x2-correlated", "--moment", "2", "--full"]
        return subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed})

    assert run("1") == run("2")


def test_the_format_follows_the_file_name(cli, tmp_path):
    assert cli("derive", "ad-hoc", "-o", tmp_path / "out.json").out == ""
    assert json.loads((tmp_path / "out.json").read_text())["dimension"] == 2


def test_a_printed_example_is_a_model_file(cli, tmp_path):
    cli("examples", "ad-hoc", "-o", tmp_path / "mine.toml")
    assert cli("derive", tmp_path / "mine.toml").out == cli("derive", "ad-hoc").out


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.txt", "# a path\n1 2\n2 3\n"),
        ("g.graphml", "\n".join(networkx.generate_graphml(networkx.path_graph([1, 2, 3])))),
    ],
)
def test_graph_files(write, name, text):
    write(text, name)
    model = write(f'kind = "conflict-graph"\ngraph = "{name}"\nload = 0.5')
    assert set(dw.derive(model).rays) == {(1, 1, 0), (0, 1, 1)}


def test_json_writes_a_quotient_with_one_bar():
    model = dw.bandwidth_sharing([1, 1], [[1], [2], [1, 2]], "1/2", weights=[1, "a", 12], parameters={"a": 1})
    data = json.loads(dw.derive(model).render("json"))
    assert data["drift"] == ["12/(a + 13)"] * 2 and data["covariance"][1][1] == "314/(a + 13)**2"
    assert data["equations"][1]["constant"] == "157/(12*(a + 13))"
