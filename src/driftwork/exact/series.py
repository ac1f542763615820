"""Moments of sums of exponential variables, from their generating function.

For z = sum of t_i w_i - c with independent unit exponentials t_i, E exp<s, z> is exp(-<s, c>) divided by
the product of (1 - <s, w_i>).
"""

from itertools import combinations_with_replacement
from math import comb, factorial

import numpy

from driftwork.exact.floats import Array


class Monomials:
    """All monomials up to a degree, by rising degree. ``down[j]`` and ``up[j]`` divide and multiply by z_j."""

    def __init__(self, dimension: int, degree: int) -> None:
        self.dimension, self.degree = dimension, degree
        self.words = [w for k in range(degree + 1) for w in combinations_with_replacement(range(dimension), k)]
        self.index = {word: i for i, word in enumerate(self.words)}
        inner = self.words[: self.count(degree - 1)]
        self.up = numpy.array([[self.index[tuple(sorted((*w, j)))] for w in inner] for j in range(dimension)], int)
        self.down = numpy.zeros((dimension, len(self.words)), int)
        self.powers = numpy.zeros((dimension, len(self.words)), int)
        for j in range(dimension):
            self.down[j, self.up[j]] = range(len(inner))
            self.powers[j] = [word.count(j) for word in self.words]

    def count(self, degree: int) -> int:
        """How many have at most this degree."""
        return comb(self.dimension + degree, degree) if degree >= 0 else 0

    def products(self, left: int, right: int) -> Array:
        """The index of each product of a monomial up to degree ``left`` and one up to degree ``right``."""
        table = numpy.empty((self.count(left), self.count(right)), numpy.int32)
        table[0] = range(self.count(right))
        for i in range(1, len(table)):
            j = self.words[i][0]
            table[i] = self.up[j, table[self.down[j, i]]]
        return table

    def moments(self, steps: Array, centre: Array) -> Array:
        """A row of moments for each piece. ``steps[p, i]`` is w_i of piece p."""
        weights = numpy.array([float(factorial(k)) for k in range(self.degree + 1)])[self.powers].prod(axis=0)
        start = numpy.ones(len(self.words))
        for j, value in enumerate(centre):
            start = start * numpy.array([(-value) ** k for k in range(self.degree + 1)])[self.powers[j]]
        series = numpy.tile((start / weights)[:, None], len(steps))
        for step in steps.transpose(1, 2, 0):
            for k in range(1, self.degree + 1):
                level = slice(self.count(k - 1), self.count(k))
                present = self.powers[:, level, None] > 0
                series[level] += (series[self.down[:, level]] * present * step[:, None, :]).sum(axis=0)
        return series.T * weights
