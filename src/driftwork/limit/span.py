"""The span of a cone's rays: its coordinates, and the projection on it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy
from flint import fmpq, fmpq_mat

from driftwork.errors import DriftworkError, brief
from driftwork.exact.forms import Form
from driftwork.exact.linalg import (
    ONE,
    ZERO,
    IntVector,
    Vector,
    content,
    dot,
    independent_rows,
    matrix,
    primitive,
    rows_of,
    simplest,
)
from driftwork.exact.ratios import Ratio, proportion, typical_value
from driftwork.limit.value import Covariance, Facet, InnerProduct
from driftwork.sizes import require


@dataclass(frozen=True)
class Span:
    """``coordinates`` are counted from 0. The projection is orthogonal in the queues' inner product ``metric``."""

    coordinates: Sequence[int]
    embedding: fmpq_mat
    metric: fmpq_mat
    inverse_metric: fmpq_mat
    projector: fmpq_mat
    weights: Vector

    @staticmethod
    def of(basis: Sequence[Vector], chosen: Sequence[int] | None = None, weights: Vector = ()) -> "Span":
        """``chosen`` are queue numbers; by default the first that are independent. ``weights`` are W's diagonal."""
        columns = matrix(basis).transpose()
        by_queue = rows_of(columns)
        coordinates = _coordinates(chosen, by_queue)
        embedding = columns * matrix([by_queue[i] for i in coordinates]).inv()
        weighted = embedding.transpose()
        if weights:
            weighted = matrix([[x * w for x, w in zip(row, weights, strict=True)] for row in rows_of(weighted)])
        metric = weighted * embedding
        inverse = metric.inv()
        return Span(coordinates, embedding, metric, inverse, inverse * weighted, weights or (ONE,) * len(by_queue))

    def normal(self, form: Vector) -> Vector:
        """Of the facet {<form, x> = 0}, pointing inward."""
        return rows_of(matrix([form]) * self.inverse_metric)[0]

    def facets(self, forms: Iterable[Vector]) -> tuple[Facet, ...]:
        """With normal pushes. Those where a queue is empty come first, and the others have coprime pushes."""
        rows, queues, forms = rows_of(self.embedding), defaultdict(list), list(forms)
        found: list[tuple[IntVector, Facet]] = []
        for i, row in enumerate(rows):
            queues[_direction(row)].append(i)
        normals = matrix(forms) * self.inverse_metric
        lifts = rows_of(normals * self.embedding.transpose())
        for form, normal, lifted in zip(forms, rows_of(normals), lifts, strict=True):
            factors = {i: x for i in queues[_direction(form)] if (x := proportion(rows[i], form)) is not None}
            if factors:
                first = min(factors)
                unit = factors[first] * self.weights[first]
                shares = tuple((i + 1, simplest(x * self.weights[i] / unit)) for i, x in factors.items())
                found.append(((0, first), Facet(f"u{first + 1}", rows[first], _times(normal, unit), shares)))
            else:
                lead = next(x for x in lifted if typical_value(x))
                unit = 1 / (max(lead, -lead) if any(isinstance(x, Form) for x in lifted) else content(lifted))
                facet = Facet("", _times(form, unit), _times(normal, unit))
                found.append(((1, *(-x for x in _direction(lifted))), facet))
        ordered = enumerate(sorted(found, key=lambda pair: pair[0]), 1)
        return tuple(facet if facet.service else replace(facet, service=f"y{k}") for k, (_, facet) in ordered)

    def fields(self, direction: Vector, weighted: Vector) -> dict[str, Any]:
        """Those of a ``Limit`` with normal pushes that is approached along a direction. ``weighted`` is W times it."""
        projector = rows_of(self.projector)
        return {
            "coordinates": tuple(i + 1 for i in self.coordinates),
            "embedding": rows_of(self.embedding),
            "projector": projector,
            "drift": tuple(simplest(dot(row, direction)) for row in projector),
            "inner": InnerProduct(rows_of(self.metric), weighted),
        }


def _times(vector: Vector, factor: Any) -> Vector:
    return tuple(simplest(x * factor) if x else ZERO for x in vector)


def _direction(vector: Sequence[Any]) -> IntVector:
    return primitive([typical_value(x) for x in vector])


def _coordinates(numbers: Sequence[int] | None, by_queue: Sequence[Vector]) -> list[int]:
    def independent(rows: Sequence[Vector]) -> list[int]:
        return independent_rows([[typical_value(x) for x in row] for row in rows])

    default = independent(by_queue)
    chosen = default if numbers is None else sorted(number - 1 for number in numbers)
    if len(chosen) != len(default) or len(independent([by_queue[i] for i in chosen])) < len(default):
        raise DriftworkError(
            f"'coordinates' must be {len(default)} queues that are independent on the cone, such as "
            f"{brief([i + 1 for i in default], 120)}; {brief(list(numbers or ()))} are not."
        )
    return chosen


def projected(projector: fmpq_mat, given: Covariance, further: Sequence[Vector]) -> tuple[tuple[Form, ...], ...]:
    """H Sigma H' plus a further covariance, in coordinates, with one rational matrix product for each atom."""
    size = projector.nrows()
    if any(isinstance(x, Ratio) for x in (*projector.entries(), *given.values())):
        both = [*given.items(), *(((j, i), entry) for (i, j), entry in given.items() if i != j)]
        return tuple(
            tuple(
                Form.combine((projector[a, i] * projector[b, j], x) for (i, j), x in both) + further[a][b]
                for b in range(size)
            )
            for a in range(size)
        )
    by_atom: dict[sympy.Expr, dict[tuple[int, int], fmpq]] = defaultdict(dict)
    for (i, j), entry in given.items():
        for atom, value in entry.terms.items():
            by_atom[atom][i, j] = by_atom[atom][j, i] = value
    require("terms", len(by_atom) * size * (size + 1) // 2, "The limit covariance has up to {} terms")
    columns = rows_of(projector.transpose())
    terms: dict[tuple[int, int], dict[sympy.Expr, fmpq]] = defaultdict(dict)
    for atom, entries in by_atom.items():
        support = sorted({i for i, _ in entries})
        reached = [a for a in range(size) if any(columns[i][a] for i in support)]
        side = matrix([[columns[i][a] for a in reached] for i in support])
        place = {i: k for k, i in enumerate(support)}
        middle = fmpq_mat(len(support), len(support))
        for (i, j), value in entries.items():
            middle[place[i], place[j]] = value
        for k, row in enumerate(rows_of(side.transpose() * middle * side)):
            for b, value in zip(reached[k:], row[k:], strict=True):
                if value:
                    terms[reached[k], b][atom] = value
    rows = [[Form()] * size for _ in range(size)]
    for a in range(size):
        for b in range(a, size):
            if further[a][b] or (a, b) in terms:
                rows[a][b] = rows[b][a] = Form(terms.get((a, b))) + further[a][b]
    return tuple(map(tuple, rows))
