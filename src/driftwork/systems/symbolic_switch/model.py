"""Square switches whose size, or number of saturated ports, is a symbol."""

from dataclasses import dataclass

import sympy

from driftwork.model.base import Model


@dataclass(frozen=True, kw_only=True, repr=False)
class SwitchFamily(Model):
    """Every queue at a saturated port has load 1/N. ``saturated`` counts the inputs and the outputs, unless all are.

    ``variance`` is common to all queues; None leaves each its own.
    """

    ports: sympy.Expr
    saturated: tuple[sympy.Expr, sympy.Expr] | None
    variance: sympy.Expr | None
    correlated: bool
