"""Numbers for a model's symbols, where a run needs them and the user gave none."""

from contextlib import suppress
from fractions import Fraction

import sympy

from driftwork.errors import DriftworkError
from driftwork.exact.floats import fraction
from driftwork.model.base import needs_numbers
from driftwork.systems.sources import least_variance, sources
from driftwork.systems.switch.floating import FloatGeometry
from driftwork.systems.switch.geometry import Geometry
from driftwork.systems.switch.model import Switched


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
