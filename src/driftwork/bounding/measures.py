"""The moments as a floating-point solver needs them: in whitened coordinates, with each measure's positivity blocks."""

from dataclasses import replace
from functools import cached_property
from itertools import combinations

import numpy
from flint import fmpq, fmpq_mat

from driftwork.bounding.certificate import Square, facet_product
from driftwork.bounding.linear import LinearProgram
from driftwork.drift.equation import Combination
from driftwork.drift.system import DriftSystem, scaled, split
from driftwork.exact.floats import Array, floats
from driftwork.exact.forms import Form
from driftwork.exact.linalg import (
    ONE,
    ZERO,
    Vector,
    accumulate,
    dot,
    echelon,
    matrix,
    primitive,
    rational,
    rows_of,
    sparse_matrix,
)
from driftwork.exact.series import Monomials
from driftwork.limit.generator import Diffusion, multiply
from driftwork.limit.value import Limit


class Whitening:
    """``system`` is the given one in z = ``transform`` x. The z are named after the coordinates they replace.

    The law is guessed to be a sum of exponential steps along the rays, each as long as the bounds of order 1
    allow. ``steps`` holds them. The common scale is taken out exactly, so rescaling changes no float.
    """

    def __init__(self, system: DriftSystem, limit: Limit) -> None:
        program = LinearProgram(DriftSystem(limit, Diffusion.of(limit)))
        speed, reach = max(map(abs, limit.drift)), []
        for facet in limit.facets:
            terms = zip(limit.coordinates, facet.form, strict=True)
            least = program.least({system.generator.unknown((q,)): -x for q, x in terms})
            if least is None:  # with oblique pushes there may be no bound
                least = -max(x.number for row in limit.covariance for x in row) * max(map(abs, facet.form)) / speed
            reach.append(-least)
        lengths = [
            min(top / height for top, f in zip(reach, limit.facets, strict=True) if (height := dot(f.form, ray)))
            for ray in limit.rays
        ]
        sizes = [length * max(ray) for length, ray in zip(lengths, limit.rays, strict=True)]
        unit, share = max(sizes) or ONE, 0.6 * limit.dimension / len(sizes)
        steps = floats([[x / max(ray) for x in ray] for ray in limit.rays])
        steps *= share * numpy.maximum(floats([size / unit for size in sizes]), 1e-6)[:, None]
        whiten = numpy.linalg.inv(numpy.linalg.qr(steps, mode="r")).T
        whiten = numpy.tril(whiten).astype(numpy.float32).astype(float)
        self.steps = steps @ whiten.T
        self.transform = matrix([[rational(x) / unit for x in row] for row in whiten.tolist()])
        self.limit = self._moved(limit)
        self.system = DriftSystem(self.limit, Diffusion.of(self.limit, stable=True))
        self.system.whitened = True
        for label, source in system.assumed.items():
            residual = self.convert(system.by_label[label].residual())
            self.system.assume(scaled(label, "derived", *split(residual), None), source)

    def convert(self, combination: Combination) -> Combination:
        total: Combination = {}
        for unknown, value in combination.items():
            polynomial = self.system.in_coordinates({unknown.monomial: ONE})
            accumulate(total, self.system.moment(polynomial, unknown.service), value)
        return total

    def _moved(self, limit: Limit) -> Limit:
        forward, back = self.transform.transpose(), self.transform.inv()
        covariance = matrix([[entry.number for entry in row] for row in limit.covariance])
        return replace(
            limit,
            embedding=rows_of(matrix(limit.embedding) * back),
            spanned=rows_of(matrix(limit.rays) * forward),
            facets=tuple(
                replace(f, push=rows_of(matrix([f.push]) * forward)[0], form=rows_of(matrix([f.form]) * back)[0])
                for f in limit.facets
            ),
            drift=rows_of(matrix([limit.drift]) * forward)[0],
            covariance=tuple(tuple(map(Form.of, row)) for row in rows_of(self.transform * covariance * forward)),
        )


class Block:
    """The localising matrix of a product of facet forms.

    ``entries`` gives it exactly. ``rows`` maps the moments to its upper triangle, as Clarabel stacks it, in a
    basis where the guessed moments make it the identity.
    """

    def __init__(self, measure: "Measure", facets: tuple[int, ...], guess: Array) -> None:
        system, service = measure.system, measure.service
        self.facets = facets
        degrees = range((measure.order - len(facets)) // 2 + 1)
        self.basis = [m for k in degrees for m in system.generator.monomials(k, service)]
        size, weight = len(self.basis), facet_product(system, facets)
        self.pairs = [(i, j) for j in range(size) for i in range(j + 1)]
        self.entries: list[dict[int, fmpq]] = []
        tensor = numpy.zeros((len(guess), size, size))
        for i, j in self.pairs:
            mean = system.moment(multiply(weight, {self.basis[i] + self.basis[j]: ONE}), service)
            self.entries.append({measure.position[unknown]: x for unknown, x in mean.items()})
            for k, x in self.entries[-1].items():
                tensor[k, i, j] = tensor[k, j, i] = float(x)
        self._change = numpy.linalg.inv(numpy.linalg.cholesky(numpy.tensordot(guess, tensor, 1)))
        self._upper = tuple(numpy.array(self.pairs).T)
        self.diagonal = self._upper[0] == self._upper[1]
        self._factors = numpy.where(self.diagonal, 1, 2**0.5)
        self.rows = ((self._change @ tensor @ self._change.T)[:, *self._upper] * self._factors).T

    def gram(self, stacked: Array) -> Array:
        """A multiplier of ``rows``, as a symmetric matrix on the monomials."""
        full = numpy.zeros((len(self.basis),) * 2)
        full[self._upper] = full[self._upper[::-1]] = stacked / self._factors
        result = self._change.T @ full @ self._change
        return (result + result.T) / 2


class Measure:
    """Moments up to ``order``. In the solver's variables w, they are ``to_moments`` w and the blocks are ``rows`` w."""

    def __init__(self, system: DriftSystem, service: str, order: int, steps: Array, drift: Vector) -> None:
        self.system, self.service, self.order = system, service, order
        generator, space = system.generator, system.space
        self.unknowns = [
            generator.unknown(m, service) for k in range(order + 1) for m in generator.monomials(k, service)
        ]
        self.position = {unknown: i for i, unknown in enumerate(self.unknowns)}
        kept = [space.coordinates.index(q) for (q,) in generator.monomials(1, service)]
        guess = numpy.ones(1)
        if kept:
            guess = Monomials(len(kept), order).moments(steps[None][:, :, kept], numpy.zeros(len(kept)))[0]
        for facet in space.facets:
            if facet.service == service:
                guess *= float(numpy.linalg.norm(floats(drift)) / numpy.linalg.norm(floats(facet.push)))
        forms = {}
        for k in range(len(space.facets)):
            if mean := system.moment(facet_product(system, [k]), service):
                forms[primitive([mean.get(u, ZERO) for u in self.unknowns[1 : len(kept) + 1]])] = k
        products = [p for count in range(min(order, 2) + 1) for p in combinations(forms.values(), count)]
        self.blocks = [Block(self, product, guess) for product in products]
        self.rows, upper = numpy.linalg.qr(numpy.vstack([block.rows for block in self.blocks]))
        self.to_moments = numpy.linalg.inv(upper)

    def vector(self, combination: Combination) -> Array:
        """A combination's terms under this measure, as a linear function of w."""
        return floats([combination.get(unknown, 0) for unknown in self.unknowns]) @ self.to_moments

    def squares(self, stacked: Array, target: Combination, scale: fmpq) -> list[Square]:
        """Gram matrices near ``scale`` times the solver's, whose means sum to the target exactly."""
        wanted = {u: target.get(u, ZERO) / scale for u in self.unknowns}
        stacked = stacked + self.rows @ (self.vector(wanted) - stacked @ self.rows)
        ends = numpy.cumsum([len(block.pairs) for block in self.blocks])
        grams = [
            matrix([list(map(rational, row)) for row in block.gram(part).tolist()])
            for block, part in zip(self.blocks, numpy.split(stacked, ends[:-1]), strict=True)
        ]
        rest = list(wanted.values())
        for block, gram in zip(self.blocks, grams, strict=True):
            for (i, j), entry in zip(block.pairs, block.entries, strict=True):
                for k, x in entry.items():
                    rest[k] -= x * gram[i, j] * (1 if i == j else 2)
        places, square = self._spanning
        for (b, (i, j)), x in zip(places, square.solve(matrix([[x] for x in rest])).entries(), strict=True):
            grams[b][i, j] += x / 2
            grams[b][j, i] += x / 2
        return [Square(self.service, b.facets, b.basis, g * scale) for b, g in zip(self.blocks, grams, strict=True)]

    @cached_property
    def _spanning(self) -> tuple[list[tuple[int, tuple[int, int]]], fmpq_mat]:
        """Gram entries that can absorb any last error, and the map from them to the moments' coefficients."""
        places = [(b, pair) for b, block in enumerate(self.blocks) if len(block.facets) < 2 for pair in block.pairs]
        entries = [entry for block in self.blocks if len(block.facets) < 2 for entry in block.entries]
        chosen = echelon(sparse_matrix(entries, len(self.unknowns)).transpose())[1]
        return [places[k] for k in chosen], sparse_matrix([entries[k] for k in chosen], len(self.unknowns)).transpose()
