"""The schedules that the kernel for large models takes, read from its queues after one slot."""

from collections import Counter
from fractions import Fraction

import networkx
import numpy
import pytest
from scipy import stats
from scipy.optimize import linear_sum_assignment

import driftwork as dw
from driftwork.limit.unknowns import Unknown
from driftwork.model.dynamics import LANES
from driftwork.simulation.replicas import start
from driftwork.systems.switch import choice, diagram, table_kernel


def chooser(model, whole="int32"):
    """From queues to schedules, a row for each lane. Prices are kept between calls."""
    plan = model.setting.plan(model.setting.sources(Fraction(1, 10)), [Unknown((1,))])[0]
    graph = diagram.make_diagram(plan)
    seeds = numpy.random.default_rng(0).integers(2**32, size=(4, LANES), dtype="uint32")
    columns, room = table_kernel.solver_room(plan, graph, whole)
    work, chosen = (numpy.zeros((n, LANES), whole) for n in (3 * len(graph.places), plan.ports.max()))

    def choose(queues):
        weights = numpy.ascontiguousarray((queues[:, graph.terms[:, 0]] * graph.terms[:, 2]).T, whole)
        step = numpy.zeros((model.size, LANES), whole)
        if columns:
            choice.match(graph.terms, weights, seeds, room, columns, step, chosen)
        else:
            choice.longest(graph, 0, numpy.zeros((1, LANES), "uint32"), 0, weights, seeds, work, step, chosen)
        return -step.T

    return choose


def switch(shape, idle=(), **keys):
    load = [int(k not in idle) for k in range(shape[0] * shape[1])]
    return dw.switch(list(shape), load=load, scale_load=True, distribution="poisson", **keys)


@pytest.mark.parametrize(
    ("shape", "idle"), [((5, 5), ()), ((6, 4), (1, 6, 7)), ((3, 7), ()), ((8, 8), ()), ((9, 3), (0, 4)), ((2, 16), ())]
)
def test_every_matching_is_heaviest_and_maximal(shape, idle):
    draw, size = numpy.random.default_rng(1), shape[0] * shape[1]
    weights, live = draw.integers(1, 4, size), ~numpy.isin(range(size), idle)
    choose = chooser(switch(shape, idle, weights=weights.tolist()))
    queues = draw.integers(0, 2 ** (numpy.arange(LANES)[:, None] // 2), (LANES, size)) * live
    for _ in range(12):
        schedules = choose(queues)
        for served, heavy in zip(schedules.reshape(-1, *shape), (queues * weights).reshape(-1, *shape), strict=True):
            rows, columns = served.sum(axis=1), served.sum(axis=0)
            assert served.min() == 0 and max(*rows, *columns) == 1 and not served.flat[list(idle)].any()
            assert not live.reshape(shape)[rows == 0][:, columns == 0].any()
            assert (served * heavy).sum() == heavy[linear_sum_assignment(heavy, maximize=True)].sum()
        queues = (queues - schedules + (draw.random(queues.shape) < 0.1) * live).clip(0)


def conflicts(shape, idle):
    graph = networkx.relabel_nodes(
        networkx.cartesian_product(*map(networkx.complete_graph, shape)), lambda cell: cell[0] * shape[1] + cell[1]
    )
    return graph.subgraph(set(graph) - set(idle))


RING, IDLE = networkx.cycle_graph(14), (0, 1, 6, 7, 13, 15, 16, 17)


@pytest.mark.parametrize(
    ("model", "graph"),
    [
        (lambda: switch((4, 5), IDLE), conflicts((4, 5), IDLE)),
        (lambda: dw.conflict_graph(RING, load=0.5, distribution="poisson"), RING),
    ],
)
def test_ties_are_uniform_among_maximal_schedules(model, graph):
    choose, size = chooser(model()), max(graph) + 1
    schedules = [tuple(sorted(clique)) for clique in networkx.find_cliques(networkx.complement(graph))]
    for queues in numpy.zeros(size, int), numpy.isin(range(size), [2, 3, 8]) * 5:
        best = max(queues[list(s)].sum() for s in schedules)
        taken = Counter(tuple(s.nonzero()[0]) for _ in range(100) for s in choose(numpy.tile(queues, (LANES, 1))))
        assert set(taken) == {s for s in schedules if queues[list(s)].sum() == best}
        assert stats.chisquare(list(taken.values())).pvalue > 1e-3


def test_the_solver_favours_no_queue():
    result = dw.simulate(dw.switch(8, distribution="bernoulli"), 0.5, 2e5)
    errors = (numpy.array(result.means) - numpy.mean(result.means)) / result.half_widths * 1.96
    assert stats.chi2.sf(errors @ errors, 63) > 1e-3


@pytest.mark.parametrize("bursts", [False, True])
def test_a_large_weighted_switch_serves_all_that_comes(bursts):
    """So an input is idle for eps of the time."""
    diagonals = [numpy.roll(numpy.eye(8, dtype=int), k, 0).ravel().tolist() for k in range(8)]
    cycle = [["1/2" if j in (i, (i + 1) % 8) else 0 for j in range(8)] for i in range(8)]
    arrivals = {"transition": cycle, "values": diagonals} if bursts else {"distribution": "bernoulli"}
    result = dw.simulate(dw.switch(8, weights=[1 + k % 3 for k in range(64)], **arrivals), 0.3, 2e5)
    idle, half_width = result.estimate("+".join(f"E[u{j}]/eps" for j in range(1, 9)))
    assert abs(idle - 1) < 2 * half_width < 0.05


def test_the_cuts_between_rounds_change_nothing():
    dynamics = dw.switch(8, distribution="bernoulli").dynamics(Fraction(1, 10), [Unknown((1,)), Unknown((2,), "u1")])
    state = start(dynamics.start, 2 + dynamics.controls, LANES, [0])[0]
    whole, cut = dynamics.advance(state, 320), dynamics.advance(dynamics.advance(state, 64), 256)
    assert all((a == b).all() for a, b in zip(whole, cut, strict=True))
