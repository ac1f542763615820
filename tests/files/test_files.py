"""Files as people save them."""

import os
import subprocess
import sys
import tomllib
from decimal import Decimal

import networkx
import pytest

import driftwork as dw
from driftwork.files.models import read_toml

MODEL = """title = "Café"
kind = "schedules"
schedules = [[1, 0], [0, 1], ["2/3", "2/3"]]  # maximal
load = ["2/3", "2/3"]
direction = [3, -1]

[arrivals]
covariance = [[1, "-1/4"], ["-1/4", 0.5]]
"""
SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "spaces": lambda text: text.replace("\n", " \t\n").replace(" ", "\xa0 "),
    "minus": lambda text: text.replace("-1", "−1"),
}
TYPED = {
    "case": lambda text: (
        text.replace("kind", "Kind").replace('"schedules"', '" Schedules "').replace("arrivals", "ARRIVALS")
    ),
    "curly": lambda text: (
        text.replace('"2/3"', "“2/3”").replace('"schedules"', "‘schedules’").replace('"Café"', "“Café”")
    ),
    "unquoted": lambda text: text.replace('"', "").replace("0.5", ".5").replace("-1/4", "-1 / 4"),
}


def derived(path):
    return dw.derive(path).render("json")


@pytest.mark.parametrize("how", SAVED | TYPED)
def test_model_files(write, how):
    assert derived(write((SAVED | TYPED)[how](MODEL), "other.toml")) == derived(write(MODEL))


@pytest.mark.parametrize("how", SAVED)
def test_graph_claim_and_matrix_files(write, how):
    write(SAVED[how]("# é\na b\nb c\n"), "g.txt")
    write(SAVED[how]("é,b,c\n1,-1,0\n-1,2,0\n0,0,1\n"), "c.csv")
    model = write('kind = "Conflict Graph"\ngraph = "g.txt"\nload = 0.5\n[arrivals]\ncovariance = "c.csv"')
    assert dw.check(model, file=write(SAVED[how]("# é\nCov(a1, a2) = -1\nq1 >= q2\n"), "c.txt")).verdict == "refuted"
    claims = write(SAVED[how]("Cov(a1, a2) = -1\n“q2 = q1 + q3”\n"), "claims.txt")
    assert [claim.verdict for claim in dw.check(model, file=claims).claims] == ["proved"] * 2


@pytest.mark.parametrize(
    "text",
    [
        "1,-0.25\n-0.25,0.5",
        "a1,a2\n1,-1/4\n-1/4,1/2\n\n",
        "1;-0,25\n-0,25;0,5\n",
        "1.0e+00 -2.5e-01\n-2.5e-01 5.0e-01\n",
        "Covariance\na,b\n1,-0.25\n-0.25,0.5",
        'sep=;\n"q 1";"q 2"\n1;-0.25;\n-0.25;0.5;\n',
        ",0,1\n0,1,-0.25\n1,-0.25,0.5\n",
        '"x","y"\n"x",1,-0.25\n"y",-0.25,5e-1\n',
        "queue\tx\ty\nx\t1\t-0.25\ny\t-0.25\t0.5\n",
        '1,"-0,25"\n"-0,25","0,5"',
    ],
)
def test_a_covariance_from_csv(write, text):
    write(text, "c.csv")
    other = write(MODEL.replace('[[1, "-1/4"], ["-1/4", 0.5]]', '"c.csv"'), "other.toml")
    assert derived(other) == derived(write(MODEL))


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("1,-0,25\n-0,25,0,5", "line 1: 3 entries"),
        ("a2,a1\n1,0\n0,2", "line 1: the names a2, a1 are out of order"),
        ("5,0\n1,0\n0,2", "line 1: the matrix is not square"),
        ("1;0,5\n0,5;1.000", "line 2: '1.000'"),
        ("1,0\n,1", "line 2: an entry is missing"),
        ("1,0\n0,2%", "line 2: '2%'"),
        ("1,(0.25)\n(0.25),1", "line 1: .* is unclear"),
        ("about 1,0\n0,1", "line 1: .* is unclear"),
        ("", "no matrix"),
    ],
)
def test_ambiguous_csv(write, text, phrase):
    write(text, "c.csv")
    with pytest.raises(dw.DriftworkError, match=phrase):
        dw.load(write(MODEL.replace('[[1, "-1/4"], ["-1/4", 0.5]]', '"c.csv"')))


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ('kind = "switch"\nports = 2\nPorts = 3', "given twice, once on line 3"),
        ('kind = "switch"\nports = 2\n[arrivals]\nvariance = 0,5', "line 4"),
        ('kind = "switch"\nports: 2', "line 2"),
        ('kind = "switch\nports = 2', "line 1"),
    ],
)
def test_ambiguous_models(write, text, phrase):
    with pytest.raises(dw.DriftworkError, match=phrase):
        dw.load(write(text))


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("a b\nB c", "line 2: 'B'"),
        ("1 2\n2 3 0.5", "line 2"),
        ("links\n1 2", "line 1"),
        ("one other\nap1 ap2", "line 1"),
        ("a-b\nb-c", "one node or two"),
    ],
)
def test_ambiguous_graphs(write, text, phrase):
    with pytest.raises(dw.DriftworkError, match=phrase):
        dw.conflict_graph(write(text, "g.txt"), load=0.5)


def test_names_stay_text_in_every_format(cli, write, overfull, tmp_path):
    name = r"a_b 5% & \emph{x} [red]$^"
    (tmp_path / "g.graphml").write_text("\n".join(networkx.generate_graphml(networkx.Graph([(name, "b")]))))
    model = write(f"title = '{name}'\nkind = 'conflict-graph'\ngraph = 'g.graphml'\nload = 0.5")
    assert cli("derive", model, "--plot", tmp_path / "p.svg").out.count(name) == 3
    assert r"a\_b 5% &#38; &#92;emph{x} &#91;red&#93;\$^" in cli("derive", model, "--format", "markdown").out
    latex = cli("derive", model, "--format", "latex").out
    assert latex.count(r"a\_b 5\% \& \textbackslash{}emph\{x\} {[}red{]}\$") == 3 and overfull(latex) == []
    assert "[red]" in cli("derive", "[red]").err


def test_a_pdf(cli, tmp_path, tex, monkeypatch):
    assert cli("derive", "ad-hoc", "-o", tmp_path / "r.pdf").status == 0
    assert (tmp_path / "r.pdf").read_bytes().startswith(b"%PDF")
    monkeypatch.setenv("PATH", "")
    assert "apt install" in cli("derive", "ad-hoc", "-o", tmp_path / "s.pdf").err
    assert [path.name for path in tmp_path.iterdir()] == ["r.pdf"]


def test_a_failed_write_leaves_the_old_file(cli, write, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    report = write("earlier", "report.txt")
    monkeypatch.setattr(os, "replace", full_disk)
    assert "No space left" in cli("derive", "ad-hoc", "-o", report).err
    assert report.read_text() == "earlier" and list(report.parent.iterdir()) == [report]


def test_a_closed_pipe_and_an_ascii_terminal(write):
    command = [sys.executable, "-m", "driftwork", "derive", write(MODEL)]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stderr) == (0, b"") and done.stdout.startswith(rb"Caf\xe9")
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


def test_a_missing_extra_names_its_install_command(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "driftwork.simulation.cluster", raising=False)
    assert (
        "pip install 'driftwork[dask]'" in cli("simulate", "ad-hoc", "--eps", "0.2", "--scheduler", "127.0.0.1:1").err
    )


@pytest.mark.parametrize(
    "text", ["1-2\n2-3", "1--2\n2 -> 3", "(1, 2)\n[2,3]", "src,dst\nap1,ap2\nap2,ap3", "L2 L3\nL1 L2"]
)
def test_spellings_of_a_path(write, text):
    assert set(dw.derive(dw.conflict_graph(write(text, "g.txt"), load=0.5)).rays) == {(1, 1, 0), (0, 1, 1)}


def test_a_stray_nul_is_not_taken_for_utf_16(write):
    with pytest.raises(dw.DriftworkError, match="NUL byte"):
        dw.load(write(b'kind = "switch"\nports = 2\x00\n#'))


@pytest.mark.parametrize(
    "text",
    ["a = ROW", "a = [ROW, ROW,]\nb = 0.5", "a = {b = ROW}", 'a = "ROW"', "a = 1 # ROW", "a = ROW\nb = 0.0_0e-0_00"],
)
@pytest.mark.parametrize("entry", ["1", "-0.10", "1e-3", "+1"])
def test_long_rows_are_read_as_toml_reads_them(write, text, entry):
    text = text.replace("ROW", "[0, " + f"{entry}, " * 60 + "]")
    assert repr(read_toml(write(text))) == repr(tomllib.loads(text, parse_float=Decimal))
