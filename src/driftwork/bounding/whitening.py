"""Coordinates in which the limit is of size 1 in every direction, as a floating-point solver needs."""

from dataclasses import replace

import numpy

from driftwork.bounding.linear import LinearProgram
from driftwork.drift.equation import Combination
from driftwork.drift.system import DriftSystem, scaled, split
from driftwork.exact.floats import floats
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, accumulate, dot, matrix, rational, rows_of
from driftwork.limit.generator import Diffusion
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
