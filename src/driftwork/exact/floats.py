"""From exact values to NumPy's and Python's."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy
from flint import fmpq
from numpy.typing import NDArray

Array = NDArray[Any]


def floats(values: Iterable[Any]) -> Array:
    return numpy.array(values, dtype=object).astype(float)


def fraction(value: fmpq | int) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))
