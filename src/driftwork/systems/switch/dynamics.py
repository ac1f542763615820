"""The switch with numbers for its symbols, its arrivals at an eps, and its kernels."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from math import inf

import numpy
import sympy

from driftwork.errors import DriftworkError
from driftwork.exact.floats import Array, floats, fraction
from driftwork.limit.unknowns import Unknown
from driftwork.model.base import needs_numbers
from driftwork.model.dynamics import Dynamics, State
from driftwork.systems.sources import Source, chain_sources, least_variance, source_blocks, sources, sources_data
from driftwork.systems.switch import vector_kernel
from driftwork.systems.switch.diagram import make_diagram
from driftwork.systems.switch.floating import FloatGeometry
from driftwork.systems.switch.geometry import Geometry
from driftwork.systems.switch.model import Switched
from driftwork.systems.switch.plan import Plan, make_plan
from driftwork.systems.switch.tables import cost, make_tables

Kernel = Callable[[Plan, Array, Array, Array, int], None]

_SERIES = (8, 4, 2, 1)
_AFFORDABLE = 3e7  # the relaxation time times the cost of a slot, at the smallest eps


class Setting:
    """The exact side supplies only what the unknowns mean: the coordinates and the facets' pushes."""

    def __init__(self, exact: Geometry) -> None:
        self.model, self.exact, self.floats, self.rays = (
            exact.model,
            exact,
            FloatGeometry(exact.model),
            floats(exact.rays),
        )
        self._normals = {f.service: floats(exact.limit.lift(f.push)) for f in exact.limit.facets}

    def sources(self, eps: Fraction) -> list[Source]:
        load = list(map(fraction, self.exact.load))
        rates = [rate - eps * fraction(step) for rate, step in zip(load, self.exact.direction, strict=True)]
        if min(rates) < 0 or not any(rates):
            raise DriftworkError(f"At eps = {eps} an arrival rate would be negative, or all zero; use a smaller eps.")
        if self.floats.headroom(floats(rates)) <= 1:
            raise DriftworkError(f"At eps = {eps} the rates are not inside the capacity region; change eps.")
        if chain := self.model.arrivals.chain:
            return chain_sources(chain, load, rates)
        return sources(self.model.arrivals, self.floats.arrival_covariance, load, rates)

    def plan(self, arrivals: Sequence[Source], wanted: Sequence[Unknown]) -> tuple[Plan, list[Unknown]]:
        return make_plan(self.model, self.floats, arrivals, self._normals, wanted)

    def relaxation(self, eps: Fraction) -> float:
        """The slots in which the slowest workload forgets its start: 2 * variance / drift^2, as for one queue."""
        variances = self.floats.variances(self.rays)
        drifts = float(eps) * self.rays @ self.floats.direction
        # Moving off the boundary adds variance of order eps, which is all there is for deterministic arrivals.
        return (
            float((2 * (variances + drifts * (self.rays @ self.floats.load)) / drifts**2).max())
            + 10
            + self.floats.memory
        )

    def dynamics(self, eps: Fraction, wanted: Sequence[Unknown]) -> Dynamics:
        arrivals, relaxation = self.sources(eps), self.relaxation(eps)
        plan, unknowns = self.plan(arrivals, wanted)
        kernels, slot = _kernels(plan, self.floats.workloads)

        def products(queues: Array) -> Array:
            views = numpy.vstack([plan.views @ queues[: self.model.size], numpy.ones(queues.shape[1])])
            return numpy.array([views[i] * views[j] for i, j in plan.pairs if i <= j])

        start = numpy.array([0] * self.model.size + [-1] * bool(plan.potential.size), numpy.int64)
        return Dynamics(
            unknowns, partial(advance, plan, kernels), start, relaxation, slot,
            block=vector_kernel.BLOCK, grid=plan.scale, controls=len(plan.pairs), steady=products,
            rays=self.rays / self.floats.weights,
            # The noise is centred in single precision, and its error is weighed against a drift of order eps.
            rounding=3e-7 * relaxation**0.5,
            describe=partial(source_blocks, self.model.arrivals.law, arrivals),
            facts={"arrivals": sources_data(arrivals)},
        )  # fmt: skip

    def series(self, wanted: Sequence[Unknown]) -> list[Fraction]:
        """Down to a load 1% from the boundary, or as near as is affordable; nearer if the queues would be short."""
        geometry, rays = self.floats, self.rays
        live = geometry.load > 0
        widest = float((abs(geometry.direction[live]) / geometry.load[live]).max())
        variances = geometry.variances(rays)
        slots_of_work = float((variances / (rays @ geometry.direction) / (rays @ geometry.load)).min())
        eps = Fraction(f"{0.01 * min(1 / widest, 2 * slots_of_work if slots_of_work > 1e-9 else inf):.1g}")
        while geometry.headroom(geometry.load - float(_SERIES[0] * eps) * geometry.direction) <= 1 and eps > 1e-6:
            eps /= 2
        slot = _kernels(self.plan(self.sources(eps), wanted)[0], geometry.workloads)[1]
        for _ in range(2):
            wider = geometry.load - float(2 * _SERIES[0] * eps) * geometry.direction
            if self.relaxation(eps) * slot > _AFFORDABLE and wider.min() >= 0 and geometry.headroom(wider) > 1:
                eps *= 2
        return [factor * eps for factor in _SERIES]


def _kernels(plan: Plan, workloads: Array) -> tuple[dict[int, Kernel], int]:
    """By the bits of their whole numbers; and the cost of one slot, in operations."""
    if vector_kernel.fits(plan):
        codes = {bits: vector_kernel.source(plan, bits) for bits in (32, 64)}
        return {bits: partial(vector_kernel.run, code) for bits, code in codes.items()}, vector_kernel.operations(plan)
    from driftwork.systems.switch import table_kernel

    tables, diagram = make_tables(plan, workloads), make_diagram(plan)
    return {bits: partial(table_kernel.run, tables, diagram, bits) for bits in (32, 64)}, cost(plan, tables, diagram)


def advance(plan: Plan, kernels: Mapping[int, Kernel], state: State, slots: int) -> State:
    """Each stretch is so short that no weight can overflow in it, in 32 bits while those suffice."""
    state = state.copy()
    if state.queues[-1, 0] < 0:  # a chain starts from its stationary law, or a periodic one would never reach it
        state.queues[-1] = numpy.searchsorted(plan.move_edges[-1], state.seeds[1], "right")
    heaviest = (
        int((plan.options @ plan.priorities).max()) * (8 * max(int(plan.ports.max()), 8) if plan.ports[0] else 1) + 1
    )
    growth, block = int(plan.arrival_values.max()) + 1, vector_kernel.BLOCK
    while slots:
        room = {
            bits: (2 ** (bits - 2) // heaviest - int(state.queues.max())) // growth // block * block
            for bits in (32, 64)
        }
        bits = 32 if room[32] >= min(slots, 64 * block) else 64
        if room[bits] <= 0:
            raise DriftworkError("The queues outgrew 64-bit integers; use a larger eps or coarser rates.")
        count = min(slots, room[bits])
        kernels[bits](plan, *state, count)
        slots -= count
    return state


def with_numbers(model: Switched, geometry: Geometry) -> tuple[Switched, dict[sympy.Expr, sympy.Expr]]:
    """The model with unequal variances that whole numbers of arrivals can have, and the values picked."""
    load = list(map(fraction, geometry.load))
    for size in (1, 2, 8):
        picked: dict[sympy.Expr, sympy.Expr] = {}
        for (i, j), entry in sorted(geometry.limit.inputs.items(), key=lambda item: item[0][0] != item[0][1]):
            for symbol in sorted(entry.symbols - {key.as_base_exp()[0] for key in picked}, key=str):
                variance = max(least_variance(load[i]), Fraction(1, 4)) + Fraction(i % 4, 4)
                value = variance * size if i == j else load[i] * load[j] * (1, -1, 2)[(i + j) % 3] / (2 * model.size)
                picked[symbol**2 if symbol**2 in entry.terms else symbol] = sympy.Rational(value)
        with suppress(DriftworkError):
            numeric = model.with_values(picked)
            sources(numeric.arrivals, FloatGeometry(numeric).arrival_covariance, load, load)
            return numeric, picked
    raise needs_numbers("No values that were tried suit this model, and a run needs", geometry.limit.symbols)
