"""Coordinates in which the limit is of size 1 in every direction, as a floating-point solver needs."""

from dataclasses import replace

import numpy

from driftwork.bounding.linear import LinearProgram
from driftwork.drift.equation import Combination
from driftwork.drift.generator import Generator
from driftwork.drift.system import System, scaled, split
from driftwork.drift.unknowns import Unknown
from driftwork.exact.floats import floats
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, accumulate, dot, matrix, rational, rows_of
from driftwork.limit.value import Collapse


class Whitening:
    """``system`` is the given one in z = ``transform`` x. The z are named after the coordinates they replace.

    The law is guessed to be a sum of exponential steps along the rays, each as long as the bounds of order 1
    allow. ``steps`` holds them. The common scale is taken out exactly, so rescaling changes no float.
    """

    def __init__(self, system: System) -> None:
        collapse = system.collapse
        program = LinearProgram(System(collapse))
        reach = [
            -program.least({Unknown((q,)): -x for q, x in zip(collapse.coordinates, facet.form, strict=True)})  # type: ignore[operator]
            for facet in collapse.facets
        ]
        lengths = [
            min(top / height for top, f in zip(reach, collapse.facets, strict=True) if (height := dot(f.form, ray)))
            for ray in collapse.rays
        ]
        sizes = [length * max(ray) for length, ray in zip(lengths, collapse.rays, strict=True)]
        unit, share = max(sizes) or ONE, 0.6 * collapse.dimension / len(sizes)
        steps = floats([[x / max(ray) for x in ray] for ray in collapse.rays])
        steps *= share * numpy.maximum(floats([size / unit for size in sizes]), 1e-6)[:, None]
        whiten = numpy.linalg.inv(numpy.linalg.qr(steps, mode="r")).T
        whiten = numpy.tril(whiten).astype(numpy.float32).astype(float)
        self.steps = steps @ whiten.T
        self.transform = matrix([[rational(x) / unit for x in row] for row in whiten.tolist()])
        moved = self._moved(collapse)
        self.system = System(moved, generator=Generator.of(moved, stable=True))
        self.system.whitened = True
        for label, source in system.assumed.items():
            residual = self.convert(system.by_label[label]._residual())
            self.system.assume(scaled(label, "derived", *split(residual), None), source)

    def convert(self, combination: Combination) -> Combination:
        total: Combination = {}
        for unknown, value in combination.items():
            polynomial = self.system.in_coordinates({unknown.monomial: ONE})
            accumulate(total, self.system.moment(polynomial, unknown.service), value)
        return total

    def _moved(self, collapse: Collapse) -> Collapse:
        forward, back = self.transform.transpose(), self.transform.inv()
        covariance = matrix([[entry.number for entry in row] for row in collapse.covariance])
        return replace(
            collapse,
            embedding=rows_of(matrix(collapse.embedding) * back),
            rays=rows_of(matrix(collapse.rays) * forward),
            facets=tuple(
                replace(f, normal=rows_of(matrix([f.normal]) * forward)[0], form=rows_of(matrix([f.form]) * back)[0])
                for f in collapse.facets
            ),
            drift=rows_of(matrix([collapse.drift]) * forward)[0],
            covariance=tuple(tuple(map(Form.of, row)) for row in rows_of(self.transform * covariance * forward)),
        )
