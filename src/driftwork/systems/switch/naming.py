"""The names that claims about a generalized switch may use, which are the paper's."""

from dataclasses import replace
from typing import Any

from flint import fmpq

from driftwork.exact.forms import Form
from driftwork.exact.linalg import ZERO, Vector, dot, rows_of, simplest
from driftwork.language.claims import Context
from driftwork.systems.switch.geometry import Geometry, covariance_of
from driftwork.systems.switch.model import Crossbar


def named(geometry: Geometry, context: Context) -> Context:
    model, load = geometry.model, geometry.load
    service, queues = model.service, range(model.size)
    names: dict[str, Any] = {
        "nu": load,
        "lambda": load,
        "delta": geometry.direction,
        "w": model.weights or load,
        "C": lambda: list(zip(*(geometry.rays[k] for k in geometry.basis), strict=True)),
        "Sigma_B": lambda: rows_of(geometry.rate_covariance),
    }

    def change() -> list[list[fmpq]]:
        """To a basis in general position, so that no zero or length survives by chance. Its diagonal dominates."""
        size = range(len(geometry.basis))
        return [[fmpq(7 + i * i + 3 * j**3 % 89, 101) + (i == j) * (len(size) + 2) ** 3 for j in size] for i in size]

    def changed(rows: Any) -> list[list[Any]]:
        columns = list(zip(*change(), strict=True))
        return [[simplest(dot(row, column)) for column in columns] for row in rows]

    def other_covariance() -> list[list[Any]]:
        return changed(zip(*changed(names["Sigma_B"]()), strict=True))

    def other_point() -> Vector:
        """On every tight facet, as the load is."""
        step = [fmpq(i**3 + 7, 1009) for i in queues]
        return tuple(
            simplest(x + s - dot(row, step)) for x, s, row in zip(load, step, geometry.limit.projection, strict=True)
        )

    choices: dict[str, dict[str, Any]] = {"C": {"C": lambda: changed(names["C"]()), "Sigma_B": other_covariance}}
    if model.weights:
        names["W"] = lambda: [[w if i == j else ZERO for j in queues] for i, w in enumerate(model.weights)]
    else:
        choices["w"] = {"w": other_point}
    if model.arrivals.chain:  # the long-run covariance says nothing of the moments of one slot
        names["Sigma"] = names["Sigma_a"] = geometry.arrival_covariance
    offered = None
    if not isinstance(service, Crossbar) and all(len(part) == 1 for state in service for part in state.parts):
        rates = [[(state.probability, state.best(load)[i]) for state in service] for i in queues]  # nothing is chosen
        names["mu"] = [simplest(sum((p * x for p, x in row), ZERO)) for row in rates]
        spread = covariance_of(rates)
        offered = {(i, j): Form.of(spread[i, j]) for i in queues for j in queues[i:]}
    return replace(
        context,
        vocabulary=replace(
            context.vocabulary, shape=(service.inputs, service.outputs) if isinstance(service, Crossbar) else None
        ),
        arrivals=None if model.arrivals.chain else geometry.limit.inputs,
        offered=offered,
        names=names,
        slopes={"lambda": geometry.direction},
        choices=choices,
        change=change,
        elsewhere={"w": load} if model.weights else {},
    )
