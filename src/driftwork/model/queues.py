"""The protocol of a system of queues. A family must give ``limit`` and ``dynamics``; the rest has defaults."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, Protocol, Self

import sympy

from driftwork.document.blocks import Block, Paragraph, plural
from driftwork.exact.floats import Array
from driftwork.exact.ratios import as_expr
from driftwork.language.claims import Context
from driftwork.language.polynomials import Vocabulary
from driftwork.limit.generator import Diffusion, Generator
from driftwork.limit.unknowns import Unknown
from driftwork.limit.value import Limit, Space
from driftwork.model.base import Model, needs_numbers
from driftwork.model.dynamics import Dynamics


class ExactLaw(Protocol):
    """A stationary law in closed form. A conditional one holds only once ``values`` are put in."""

    @property
    def is_conditional(self) -> bool: ...

    @property
    def values(self) -> Mapping[sympy.Expr, Any]: ...

    def value(self, combination: dict[Unknown, Any]) -> sympy.Expr: ...


class CountingLaw(ExactLaw, Protocol):
    """The law of queues that hold whole numbers."""

    def tail(self, levels: Mapping[int, sympy.Expr], power: Callable[..., sympy.Expr]) -> sympy.Expr:
        """The probability that each of these queues is at its level or above. ``power`` raises to a level."""


class Queues(Model, ABC):
    keywords: ClassVar[tuple[str, ...]] = ("symmetric",)  # what --assume takes, beside equations
    source: ClassVar[str] = ""  # the publication that ``theorems`` are from
    law_phrase: ClassVar[str] = "the limit is exponential"  # why a moment has a closed form

    @property
    @abstractmethod
    def limit(self) -> Limit:
        """The queues in heavy traffic. It is asked for often, so cache it."""

    @abstractmethod
    def dynamics(self, eps: Fraction | None, wanted: Sequence[Unknown]) -> Dynamics:
        """The real system, set to measure these unknowns. eps is None if the model has none."""

    @property
    def space(self) -> Space:
        """Where the queues move. With ``generator``, it is all that the equations need."""
        return self.limit

    def generator(self) -> Generator:
        return Diffusion.of(self.limit)

    @property
    def size(self) -> int:
        return len(self.space.embedding)

    @property
    def active(self) -> list[int]:
        """The numbers of the queues that get any work."""
        return list(range(1, self.size + 1))

    @cached_property
    def symbols(self) -> set[sympy.Symbol]:
        inputs = {symbol for entry in self.space.inputs.values() for symbol in entry.symbols}
        return inputs | self.space.symbols | self.structural

    @property
    def theorems(self) -> Mapping[str, str]:
        """The published statements that its "limit", its first-moment "equations" and their "bounds" reproduce."""
        return {}

    @property
    def exact_law(self) -> CountingLaw | None:
        """A law that the family knows for all valid values of its symbols. Otherwise an exponential one is sought."""
        return None

    @property
    def context(self) -> Context:
        """The names that claims may use."""
        space = self.space
        return Context(
            vocabulary=Vocabulary(self.size, None, self.symbols),
            services=[facet.service for facet in space.facets],
            projection=lambda i, j: as_expr(space.projection[i - 1][j - 1]),
            values=self.values,
            scaled=space.scaled,
        )

    def describe(self, full: bool) -> Iterable[Block]:
        """The paragraphs that open a report: what the system is, and what is assumed of it."""
        return [Paragraph(f"Kind {self.kind}, {plural(self.size, 'queue')}.")]

    def facts(self) -> dict[str, Any]:
        """The same for JSON."""
        return {}

    def slot(self) -> Sequence[Block]:
        """How one step of x = Hq splits into a noise xi and a push p. Without it, steps are worked on the limit."""
        return ()

    def with_numbers(self) -> tuple[Self, Mapping[sympy.Expr, sympy.Expr]]:
        """A model that can be simulated, and the values that were picked for its symbols."""
        if self.symbols:
            raise needs_numbers("A run needs", self.symbols)
        return self, {}

    def series(self, wanted: Sequence[Unknown]) -> list[Fraction]:
        """The values of eps at which to verify."""
        return [Fraction(k, 100) for k in (8, 4, 2, 1)]

    def recomputed(self) -> tuple[Array, float] | None:
        """H and the weighted limit again, in floating point and by other code."""
        return None
