"""What every model has: its name, its symbols, and the description that it was read from."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import sympy

from driftwork.errors import DriftworkError, brief
from driftwork.model.table import Table


@dataclass(frozen=True, kw_only=True, repr=False)
class Model:
    """A system to analyse. Make one with ``load``, ``switch``, ``schedules`` and their like.

    Each command that applies to it is a method of the same name.
    """

    kind: str = "custom"
    title: str = "model"
    notes: tuple[str, ...] = ()  # what was moved or ignored in the input
    warnings: tuple[str, ...] = ()
    values: Mapping[sympy.Symbol, sympy.Expr] = field(default_factory=dict)  # of the symbols that were fixed
    parameters: Mapping[sympy.Symbol, sympy.Rational] = field(default_factory=dict)  # typical values
    structural: frozenset[sympy.Symbol] = frozenset()  # the symbols in anything but a covariance
    rebuild: Callable[[Mapping[Any, Any]], Any] | None = field(default=None, compare=False)  # with further values

    cure: ClassVar[str] = ""  # what would make the other commands apply

    def settled(self) -> Self:
        """The model with its rounded numbers moved to where they belong, and with its warnings."""
        return self

    def with_values(self, values: Mapping[Any, Any]) -> Self:
        """The same model with more of its symbols fixed, and checked afresh."""
        if self.rebuild is None:
            raise DriftworkError("This model's symbols cannot be given values; make it with numbers.")
        fresh = self.rebuild(values)
        notes = tuple(dict.fromkeys(self.notes + fresh.notes))
        return replace(fresh, title=self.title, notes=notes, warnings=self.warnings)

    def at_typical(self) -> Self:
        """The model at the typical values of its parameters, which its title then names."""
        if missing := sorted(map(str, self.structural - self.parameters.keys())):
            raise DriftworkError(
                f"This needs a number for {missing[0]}. Use --set {missing[0]}=VALUE, or [parameters]."
            )
        if not self.parameters:
            return self
        named = ", ".join(f"{symbol} = {value}" for symbol, value in self.parameters.items())
        return replace(self.with_values(self.parameters), title=f"{self.title}, at {named}")

    def __repr__(self) -> str:
        return f"<driftwork model {self.title!r}: {self.kind}>"


@dataclass(frozen=True)
class Kind:
    """A value of ``kind`` in a model file. ``layout`` gives the keys of each of its tables."""

    system: type[Model]
    read: Callable[[Table], Model]
    layout: Mapping[str, Collection[str]]


def needs_numbers(what: str, given: Iterable[object]) -> DriftworkError:
    symbols = sorted(map(str, given))
    name = symbols[0] + ("^2" if symbols[0].startswith("sigma") else "")
    return DriftworkError(
        f"{what} numbers for {brief(', '.join(symbols), 80)}. Give them as in --set '{name}=1/4', or as a variance "
        "under [arrivals]."
    )
