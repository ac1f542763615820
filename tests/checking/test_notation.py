"""Claims in the notation of papers, among them the theorem and corollaries of Hurtado-Lange and Maguluri (2022)."""

import re
from pathlib import Path

import pytest

import driftwork as dw

TWIN = re.compile(r"<<(.*?)\|(.*?)>>")
SECTIONS = [
    section
    for name in ("notation.txt", "spellings.txt")
    for section in re.findall(r"^\[(.+)\]\n((?:.+\n)+)", Path(__file__).with_name(name).read_text(), re.MULTILINE)
]


@pytest.mark.parametrize(("model", "lines"), SECTIONS, ids=[model for model, _ in SECTIONS])
def test_verdicts_and_false_twins(model, lines, tmp_path):
    cases = []
    for verdict, claim in (line.split(" ", 1) for line in lines.splitlines()):
        cases += [(TWIN.sub(r"\1", claim), verdict), *[(TWIN.sub(r"\2", claim), "refuted")] * ("<<" in claim)]
    draft = tmp_path / "draft.tex"
    draft.write_text("".join(rf"Next. \[{claim}\]".replace(r"\[\]", "") + "\n\n" for claim, _ in cases))
    review = dw.check(model, file=draft)
    found = [("unreadable" if claim.problem else claim.verdict, claim.reason) for claim in review.claims]
    assert [(*case, *got) for case, got in zip(cases, found, strict=True) if case[1] != got[0]] == []
    assert review.render("latex", full=True)


def test_the_choice_of_normals_is_named():
    claim = dw.check("downlink", r"\operatorname{tr}(C^TC) = 3").claims[0]
    assert (claim.verdict, claim.reason) == ("undecided", "This depends on the choice of C.")


def test_a_station_with_spare_service_has_no_wrong_power():
    model = dw.network([1, 0], [1, 2], [[0, 1], [0, 0]], heavy_traffic=True)
    review = dw.check(model, "E[q2] = 1")
    assert review.verdict == "undecided"
    assert "Wrong power" not in str(review)
    assert dw.check(model, "eps^2*E[q1]*E[q2] = 0").verdict == "undecided"
    assert dw.check(model, "lim P(q2 = 0)^2 = 0").verdict == "undecided"


def test_a_covariance_named_sigma_may_be_negative():
    model = dw.schedules([[2, 0], [1, 1]], load=[1, 1], covariance=[[1, "sigma12"], ["sigma12", 1]])
    with pytest.raises(dw.DriftworkError, match="Bars"):
        dw.check(model, "|sigma12| = sigma12")


@pytest.mark.parametrize(
    ("package", "claim"),
    [
        ("physics", r"\epsilon E\qty[\norm{\vb{q}}_1] = \flatfrac{3}{4} \qas \epsilon\to0"),
        ("commath", r"\epsilon E\sbr{\del{q_1 + q_2}} = \frac38"),
        ("changes", r"\epsilon E[q_1] = \replaced{\frac3{16}}{\frac38} \deleted{+ 1}"),
    ],
)
def test_a_package_counts_only_where_it_is_loaded(package, claim, tmp_path):
    for preamble, verdict in ((rf"\usepackage{{{package}}}", "proved"), ("", "undecided")):
        (draft := tmp_path / "draft.tex").write_text(rf"{preamble}\[{claim}\]")
        assert dw.check("switch-2x2-bernoulli", file=draft).verdict == verdict


def test_two_digits_on_a_large_switch():
    model = dw.switch(4, arrivals={"distribution": "bernoulli"})
    assert dw.check(model, "H_{11,12} = 3/16").verdict == "proved"
    assert dw.check(model, r"\epsilon E[q_{44}] = \epsilon E[q_{16}]").verdict == "proved"
    claim = dw.check(model, "q_{11} + q_{22} = q_{12} + q_{21}").claims[0]
    assert (claim.verdict, "Add a comma" in claim.reason) == ("undecided", True)
