"""Exact values as NumPy's."""

from fractions import Fraction

from flint import fmpq

from driftwork.solving.series import Array, floats

__all__ = ["Array", "floats", "fraction"]


def fraction(value: fmpq | int) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))
