"""The unknowns of the drift equations: moments of x = lim eps*q and of the boundary measures."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import sympy

# A monomial is the sorted tuple of its queues' numbers: q1**2*q3 is (1, 1, 3).
Monomial = tuple[int, ...]


class Unknown(NamedTuple):
    """lim eps^|a| E[q^a], or with a ``service`` such as "u2", lim eps^(|a|-1) E[(q+)^a u2]."""

    monomial: Monomial
    service: str = ""
    scaled: bool = True  # a network's unknowns are plain means, with no eps and no limit

    @property
    def order(self) -> int:
        return len(self.monomial)

    @property
    def epsilon_power(self) -> int:
        return self.order - bool(self.service) if self.scaled else 0

    def __str__(self) -> str:
        return _name(self)

    def inside(self) -> str:
        return "*".join(filter(None, [monomial_text(self.monomial), self.service]))

    def inside_latex(self) -> str:
        return monomial_latex(self.monomial, bool(self.service) and self.scaled) + service_latex(self.service)

    def latex(self) -> str:
        return limit_latex(self.epsilon_power, self.inside_latex(), self.scaled)

    def symbol(self) -> sympy.Symbol:
        symbol = _UnknownSymbol(str(self))
        symbol.tex = self.latex()
        return symbol


CONSTANT = Unknown(())


def named(monomial: Monomial, service: str, scaled: bool) -> Unknown:
    return Unknown(monomial, service, scaled) if monomial or service else CONSTANT


class _UnknownSymbol(sympy.Symbol):
    tex = ""

    def _latex(self, printer: object) -> str:
        return self.tex or self.name


def powers(monomial: Monomial) -> Iterable[tuple[int, int]]:
    return ((queue, len(list(run))) for queue, run in groupby(monomial))


def monomial_text(monomial: Monomial) -> str:
    return "*".join(f"q{queue}" + (f"**{power}" if power > 1 else "") for queue, power in powers(monomial))


def monomial_expr(monomial: Monomial) -> sympy.Expr:
    return sympy.Mul(*(sympy.Symbol(f"q{queue}") for queue in monomial))


def monomial_latex(monomial: Monomial, next_slot: bool = False, subscript: str = "") -> str:
    factors = []
    for queue, power in powers(monomial):
        base = rf"\overline{{q}}_{{{subscript}{queue}}}" + ("^{+}" if next_slot else "")
        factors.append(base if power == 1 else (f"({base})" if next_slot else base) + f"^{{{power}}}")
    return " ".join(factors)


def service_latex(service: str) -> str:
    return "".join(rf" \overline{{{name[0]}}}_{{{name[1:]}}}" for name in service.split("*") if name)


def limit_latex(power: int, inside: str, limit: bool = True) -> str:
    scale = {0: "", 1: r"\epsilon "}.get(power, rf"\epsilon^{{{power}}} ")
    return r"\lim_{\epsilon \downarrow 0} " * limit + rf"{scale}\mathbb{{E}}\bigl[{inside.strip()}\bigr]"


def limit_text(power: int, inside: str) -> str:
    return {-1: "E[{}]/eps", 0: "E[{}]", 1: "eps*E[{}]"}.get(power, f"eps**{power}*E[{{}}]").format(inside)


@lru_cache(maxsize=65536)
def _name(unknown: Unknown) -> str:
    if unknown == CONSTANT:
        return "1"
    return limit_text(unknown.epsilon_power, unknown.inside())
