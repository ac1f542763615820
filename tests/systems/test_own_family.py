"""A family defined here, against the protocol alone, gets everything from the engine."""

import json
import subprocess
import sys
from dataclasses import FrozenInstanceError, dataclass, replace
from functools import cached_property, partial

import numpy
import pytest
import sympy
from flint import fmpq

import driftwork as dw
from driftwork.document.blocks import Paragraph
from driftwork.exact.forms import Form
from driftwork.limit.value import Limit, orthant
from driftwork.model.dynamics import Dynamics, State
from driftwork.systems.base import System


def advance(rate, wanted, state, slots):
    queues, totals = state.queues.copy(), state.totals.copy()
    draw = numpy.random.default_rng(state.seeds[:, 0])
    for arrived, *offered in draw.random((slots, 3, queues.shape[1])) < numpy.array([rate, 0.5, 0.5])[:, None]:
        served = offered & (queues > 0)
        queues += numpy.array([arrived, served[0]]) - served.astype(int)
        unused = {"": 1, "u1": offered[0] & ~served[0], "u2": offered[1] & ~served[1]}
        for total, unknown in zip(totals, wanted, strict=True):
            total += unused[unknown.service] * queues[[i - 1 for i in unknown.monomial]].prod(axis=0)
    return State(queues, draw.integers(2**32, size=state.seeds.shape), totals)


@dataclass(frozen=True, kw_only=True, repr=False)
class Line(System):
    """Two slotted queues in a row. Arrivals and both services are coin flips, so the pushes are oblique."""

    @cached_property
    def limit(self):
        covariance = tuple(tuple(Form.of(fmpq(x, 4)) for x in row) for row in [[2, -1], [-1, 2]])
        return Limit(**orthant([[1, -1], [0, 1]]), drift=(fmpq(1, 2), fmpq(0)), covariance=covariance)

    def dynamics(self, eps, wanted):
        step = partial(advance, float(1 - eps) / 2, wanted)
        return Dynamics(wanted, step, numpy.zeros(2, int), relaxation=float(4 / eps**2), block=8)

    @property
    def context(self):
        return replace(super().context, names={"mu": [fmpq(1, 2)] * 2})

    def describe(self, full):
        return [Paragraph("Two coins in a row.")]


LINE = Line(title="A line")


def test_equations():
    found = dw.derive(LINE, steps=True)
    assert found.equation("q1^2").as_sympy().rhs == sympy.Rational(1, 2)
    assert found.limit is None and found.facets == {"u1": (1, -1), "u2": (0, 1)}
    assert "Itô" in found.render() and json.loads(found.render("json"))["limit"] is None


def test_means_are_those_of_two_geometric_queues():
    """By Hsu and Burke, each queue has mean p(1 - p)/(1/2 - p) at the arrival rate p = (1 - eps)/2."""
    assert dw.solve(LINE).means == (sympy.Rational(1, 2),) * 2
    run = dw.simulate(LINE, "1/2", 1e5, replicas=64, seed=1)
    assert run.means == pytest.approx([3 / 8] * 2, abs=2 * max(run.half_widths)) and max(run.half_widths) < 0.02
    assert run.unknowns["E[u2]/eps"][0] == pytest.approx(1 / 2, abs=0.02)


def test_bounds_and_verdicts():
    found = dw.bounds(LINE, "q2", 4)
    assert found.certified and 0.4 < found.lower <= 0.5 <= found.upper < 0.6
    claims = ["eps*E[q2] = mu_2", "eps^2*E[q1*q2] = 1/4", "eps*E[q2] = 1"]
    assert [claim.verdict for claim in dw.check(LINE, claims).claims] == ["proved", "proved", "refuted"]


def test_its_report(overfull):
    assert "Two coins in a row." in repr(dw.derive(LINE))
    assert not overfull(dw.derive(LINE, 2, steps=True).render("latex"))


@pytest.mark.parametrize(
    ("call", "phrase"),
    [
        (lambda: dw.stability(LINE), "takes derive, bounds, solve, check, simulate and verify. .* 'random-access'"),
        (lambda: dw.solve("aloha-2"), "takes derive, simulate, verify, stability and mean-field. .* 'switch'"),
        (lambda: dw.stationary("tandem", 0.1), "stationary does not apply"),
        (lambda: dw.solve("switch-nxn"), "--set N=3"),
    ],
)
def test_a_command_that_does_not_apply_names_those_that_do(call, phrase):
    with pytest.raises(dw.DriftworkError, match=phrase):
        call()


def test_results_are_frozen_and_their_types_exported():
    derived = dw.derive("ad-hoc")
    pairs = [(derived, dw.SwitchDerivation), (derived.limit, dw.WeightedLimit), (derived.equations[0], dw.Equation)]
    pairs += [(dw.solve(LINE), dw.Solution), (dw.stability("aloha-3"), dw.Stability), (dw.counts(2), dw.Counts)]
    for result, kind in pairs:
        assert isinstance(result, kind)
        with pytest.raises(FrozenInstanceError):
            result.status = "theorem"
    assert all(isinstance(getattr(dw, name), type) for name in dw.__all__ if name[0].isupper())


def test_heavy_libraries_load_only_when_used():
    script = (
        "import sys, driftwork.cli.main; light = set(sys.modules); driftwork.derive('switch-2x2').render();"
        "print(light & {'sympy', 'numpy'}, set(sys.modules) & {'numba', 'matplotlib', 'scipy', 'clarabel'})"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["set()"] * 2
