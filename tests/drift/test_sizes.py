"""Large requests are refused from estimates, and the short cut in the elimination changes nothing."""

from itertools import product

import pytest
from flint import fmpq

import driftwork as dw
from driftwork.drift import system
from driftwork.drift.equation import Equation
from driftwork.drift.level import Level
from driftwork.errors import TooLarge
from driftwork.limit.unknowns import named
from driftwork.limit.value import Limit, Space


def test_a_high_moment_is_refused_before_any_elimination(monkeypatch):
    monkeypatch.delattr(system.DriftSystem, "level")
    with pytest.raises(TooLarge, match="determine takes the work"):
        dw.derive("switch-2x2", 40)


def test_symbols_make_a_moment_dearer_and_only_its_own_equations_are_eliminated():
    model = dw.load("switch-2x2")
    found = system.system_of(model)
    with pytest.raises(TooLarge, match="determine takes the work"):
        found.determined(12)
    assert len(found.by_label) == 105
    with dw.limits(terms=30_000):
        assert dw.derive("switch-2x2-bernoulli", 6).determined
        with pytest.raises(TooLarge, match="determine takes the work"):
            dw.derive(model, 6)


def test_a_coefficient_that_vanishes_modulo_the_prime_still_counts():
    inside, first, second = (named((1,), service, True) for service in ("", "u2", "u3"))
    rows = [{inside: fmpq(1), first: fmpq(1)}, {second: fmpq(1_000_000_007)}, {first: fmpq(1), second: fmpq(1)}]
    for kept, free in ((rows[:2], [inside]), (rows, [])):
        level = Level([inside, first, second], [Equation("", "derived", row, {}) for row in kept])
        assert (level.rank, level.free) == (len(kept), free)


@pytest.mark.parametrize(
    "name", ["switch-3x3", "three-queue", "load-balancing", "bandwidth", "tandem-heavy", "tandem", "brownian"]
)
def test_every_family_is_refused_from_its_true_dimension_before_its_limit_is_built(name, monkeypatch, cli):
    dimension = dw.load(name).space.dimension
    for kind in (Limit, Space):
        monkeypatch.setattr(kind, "__init__", None)
    for command in (["derive", name], ["bounds", name, "q1"]):
        assert f"Moment 1 in dimension {dimension} gives" in cli(*command, "--limit", "equations=1").err


@pytest.mark.parametrize("name", ["switch-2x2", "switch-2x2-weighted", "three-queue", "servers-dedicated", "bandwidth"])
def test_a_sum_of_means_that_is_plainly_open_stays_open_in_the_elimination(name):
    found = system.system_of(dw.load(name))
    means = [found.generator.unknown((i,)) for i in found.space.coordinates]
    sums = [dict(zip(means, map(fmpq, row), strict=True)) for row in product(range(3), repeat=len(means)) if any(row)]
    for combination in [*sums, *(equation.left for equation in found.determined(1))]:
        assert found.is_plainly_open(combination) == (found.is_linked and found.reduce(combination).value is None)
    assert found.is_linked == (name != "servers-dedicated")
