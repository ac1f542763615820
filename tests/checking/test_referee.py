"""The report on a whole paper, and the comments that steer it."""

import json

import pytest

import driftwork as dw

MODEL = "switch-2x2-bernoulli"
TRUE, FALSE = r"\[ \epsilon E[q_1] = \frac{3}{16} \]", r"\[ \epsilon E[q_2+q_3] = \frac{1}{4} \]"
NO_CLAIMS = r"""\[ q_i(k+1) = q_i(k) + a_i(k) - s_i(k) + u_i(k) \]
\[ \mathcal{K} = \{ x \in \mathbb{R}^n_+ : x_1 \le 1 \} \]
\[ z := \epsilon E[q_1] \]
\[ v_1 = \lim_{\epsilon \to 0} \epsilon E[q_1] \]
\begin{proof} \[ \mathcal{T}_2 = E[\|\bar a_{\parallel} - \bar s_{\parallel}\|^2] + 1 = 2 \] \end{proof}
"""


def verdicts(review):
    return [(claim.line, claim.verdict) for claim in review.claims]


def test_the_order_of_the_report(cli, write):
    text = "\n".join([TRUE, FALSE, r"\[ v_1 = 1 \] \[ 2 v_1 = 3 \] \[ W + Z = 1 \] \[ W = Y \] \[ W = X \]", NO_CLAIMS])
    path = write(text, "draft.tex")
    run = cli("check", MODEL, "--file", str(path))
    out, at = " ".join(run.out.split()), 0
    for part in (
        "1 proved, 1 refuted, 0 undecided, 5 unreadable. Set apart, and not checked: 5 more.",
        "Line 2: refuted",
        "eps*E[q2 + q3] = 3/8",
        "Line 1: proved",
        r"% driftwork: v_1 := \lim_{\epsilon \to 0} \epsilon E[q_1]",
        "Names that are not defined: v_1, W.",
        "Definitions: 3, at lines 5, 6 and 7. Dynamics: 1, at line 4.",
    ):
        at = out.index(part, at)
    assert run.status == 1
    review = dw.check(MODEL, file=path)
    assert review.render(full=True).count("\nLine ") == len(review.claims) == 11
    data = json.loads(review.render("json"))
    assert data["counts"] == {"proved": 1, "refuted": 1, "undecided": 0, "unreadable": 5, "apart": 5}


def test_what_claims_nothing_does_not_count(write):
    assert dw.check(MODEL, file=write(NO_CLAIMS + TRUE, "draft.tex")).verdict == "proved"
    assert dw.check(MODEL, file=write(NO_CLAIMS, "draft.tex")).verdict == "undecided"


@pytest.mark.parametrize(
    "display",
    [
        r"W = \frac{3}{16}",
        r"F(x) = 1 - e^{-x}",
        r"\myclaim",
        r"E[q_1] \myeq 3",
        r"W = \epsilon E[q_1] = 5",
        r"W := \epsilon E[q_1] = 5",
        r"z = \epsilon E[q_1] + \foo",
        r"\lim_{k\to\infty} E[q_1(k)] = \foo",
        r"\epsilon \Ex{q_1} = \sigma_{a_1}^2 + \Sigma_a",
        r"\epsilon E[q_1] = 5",
    ],
)
def test_a_claim_is_never_set_apart(write, display):
    text = rf"\[ z := 1 \] {TRUE} \begin{{proof}} \[ {display} \] \end{{proof}}"
    assert dw.check(MODEL, file=write(text, "draft.tex")).verdict != "proved"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.tex", f"{TRUE}\n% driftwork: skip\nSo\n{FALSE}\n{TRUE}"),
        ("a.tex", f"{TRUE}\n{FALSE} % driftwork: skip (a wrong guess)\n{TRUE}"),
        ("a.tex", f"{TRUE}\n\\begin{{align}} 1 &= 2 \\\\\n2 &= 3 % driftwork: skip\n\\end{{align}}\n{TRUE}"),
        ("a.md", f"{TRUE}\n\n<!-- driftwork: skip -->\n$$\n1 = 2\n$$\n\n{TRUE}"),
        ("a.txt", "1 = 1\n# driftwork: skip\n1 = 2\n2 = 2"),
    ],
)
def test_skip(write, name, text):
    review = dw.check(MODEL, file=write(text, name))
    assert [claim.verdict for claim in review.claims] == ["proved"] * 2 and "Skipped on request" in review.render()


def test_several_models(write):
    write('kind = "switch"\nports = 2\n[arrivals]\nvariance = "s"', "own.toml")
    text = r"""\[ v := \epsilon E[q_1+q_2] \] \[ v = 3/8 \]
% driftwork: model n-system sigma1=1, sigma2^2 = 3
\[ v = 2 \] \[ w := 2 \]
% driftwork: model own.toml s=1
\[ v = 3/w \]
% driftwork: model
\[ v = w \]"""
    review = dw.check(MODEL, file=write(text, "draft.tex"))
    assert verdicts(review) == [(1, "proved"), (3, "proved"), (5, "proved"), (7, "refuted")]
    assert "3 models" in review.render() and "sigma2^2=3" in review.render(full=True)


@pytest.mark.parametrize("name", ["../out.toml", "link.toml", "refers.toml", "absent.toml", "n-sistem", "n-system x"])
def test_a_model_that_cannot_be_had_stops_the_check(tmp_path, name):
    (tmp_path / "in").mkdir()
    (tmp_path / "out.toml").write_text('kind = "switch"\nports = 2')
    (tmp_path / "out.csv").write_text("1\n")
    (tmp_path / "in/link.toml").symlink_to(tmp_path / "out.toml")
    (tmp_path / "in/refers.toml").write_text('kind = "switch"\nports = 1\n[arrivals]\ncovariance = "../out.csv"')
    (tmp_path / "in/draft.tex").write_text(f"{TRUE}\n% driftwork: model {name}\n{TRUE}")
    with pytest.raises(dw.DriftworkError, match="Line 2 of the draft.*" + "folder tree" * name.endswith(".toml")):
        dw.check(MODEL, file=tmp_path / "in/draft.tex")


def test_trouble_in_the_document_is_reported_with_its_place(write):
    write("\\input{part}\n\\begin{equation}\\label{eq:x} 1 = 2 \\end{equation}", "part.tex")
    report = dw.check(MODEL, file=write("\\input{gone}\n\\input{part}\n\\def\\a{\\a\\a}\n\\a", "draft.tex")).render()
    for said in ("Line 2 of part.tex (eq:x): refuted", r"line 1. \input names gone", "line 1 of part.tex. ", "4. Expa"):
        assert said in report


def test_a_paper_saved_as_plain_text_is_read_as_a_draft(write):
    prose = "Here the authors explain with many words why the total queue length behaves like this, and a = b.\n\n"
    path = write(prose * 5 + "$$\\epsilon E[q_1] = 3/16$$\n", "paper.txt")
    assert [claim.verdict for claim in dw.check("switch-2x2-bernoulli", file=path).claims] == ["proved"]
