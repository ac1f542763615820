"""A model at particular values of its symbols, where a claim about all values can be put to the test."""

import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import sympy

from driftwork.bounding.bounds import Bounder
from driftwork.checking.finding import Point
from driftwork.drift.system import DriftSystem
from driftwork.errors import DriftworkError, TooLarge
from driftwork.laws.blocks import Blocks
from driftwork.laws.exponential import find_law
from driftwork.model.queues import ExactLaw, Queues

_RANDOM_POINTS = 6


class Case:
    """The model with ``point`` put in; an empty one leaves it as it is."""

    def __init__(
        self,
        model: Queues,
        point: Point,
        make_system: Callable[[Queues], DriftSystem],
        supposed: Sequence[sympy.Rel] = (),
    ) -> None:
        self.model, self.point, self._make_system, self._supposed = model, point, make_system, supposed
        self.system, self.context = make_system(model), model.context
        self.space = replace(model.space, conditions=(*model.space.conditions, *supposed)) if supposed else model.space
        self._bounders: dict[int, Bounder] = {}
        self._instances: list[Case] = []

    def with_values(self, values: Point) -> "Case":
        model, kept = self.model.with_values(values), [condition.subs(values) for condition in self._supposed]
        if sympy.false in kept:
            raise DriftworkError("The conditions contradict each other.")
        return Case(model, {}, self._make_system, [c for c in kept if c is not sympy.true])

    def under(self, conditions: Sequence[sympy.Rel]) -> "Case":
        """The same model, for the values of its symbols that also meet these."""
        return Case(self.model, {}, self._make_system, (*self._supposed, *conditions))

    @cached_property
    def law(self) -> ExactLaw | None:
        """The exact law, which says nothing about a world in which an assumption holds."""
        with suppress(TooLarge):
            if self.system.limit and not (self.system.assumed or self.model.structural):
                return find_law(self.system.limit)
        return None if self.system.assumed else self.model.exact_law

    @cached_property
    def blocks(self) -> Blocks | None:
        """For a limit with numbers, on the same terms."""
        limit = self.system.limit
        return Blocks(limit) if limit and not (self.system.assumed or self.model.symbols) else None

    def bounder(self, order: int) -> Bounder:
        return self._bounders.setdefault(order, Bounder(self.system, order))

    def instances(self) -> Iterator["Case"]:
        """Valid models without symbols, the simplest first. They are made when first reached, and kept."""
        yield from self._instances
        for point in self._points:
            if not all(condition.subs(point) is sympy.true for condition in self._conditions(point)):
                continue
            try:
                case = Case(self.model.with_values(point), point, self._make_system) if point else self
            except DriftworkError:
                continue
            self._instances.append(case)
            yield case

    def _conditions(self, point: Point) -> Iterator[sympy.Rel]:
        for condition in self.space.conditions:
            finite = not (condition.lhs - condition.rhs).xreplace(point).has(sympy.zoo, sympy.nan)
            yield condition if finite else sympy.false

    @cached_property
    def _points(self) -> Iterator[Point]:
        return iter({tuple(point.values()): point for point in self._candidates()}.values())

    def _candidates(self) -> Iterator[Point]:
        symbols = sorted(self.model.symbols, key=sympy.default_sort_key)
        diagonal = {s for (i, j), entry in self.space.inputs.items() if i == j for s in entry.symbols}
        plain = {symbol: sympy.Integer(int(symbol in diagonal)) for symbol in symbols}
        model = self.model
        if model.structural:
            typical = plain | {s: model.parameters.get(s, sympy.S.One) for s in model.structural}
            yield from self._near_typical(typical)
            yield from (typical | {symbol: sympy.S.Zero} for symbol in symbols[:12])
            yield typical | dict.fromkeys(plain.keys() - model.structural, sympy.S.Zero)
            return
        yield plain
        yield from ({symbol: x * size for symbol, x in plain.items()} for size in (2, sympy.S.Half))
        draw = random.Random(0)
        for k in range(_RANDOM_POINTS):
            small = sympy.Rational(1, 4 * len(diagonal) or 4)
            point = {
                s: sympy.Rational(draw.randint(2, 6), 2) if s in diagonal else small * draw.randint(-3, 4)
                for s in symbols
            }
            if k % 2 and self.law:
                for atom, form in self.law.values.items():
                    (base, power), value = atom.as_base_exp(), form.expr().xreplace(point)
                    if base in point and (power == 1 or value.is_positive):
                        point[base] = value ** sympy.Rational(1, power)
            yield point
        for symbol in symbols[:12]:
            sizes = (5, sympy.Rational(1, 5), 100) if symbol in diagonal else (sympy.S.Half, -sympy.S.Half)
            yield from (plain | {symbol: sympy.S(size)} for size in sizes)
        yield from ({symbol: x * size for symbol, x in plain.items()} for size in (100, sympy.Rational(1, 100)))
        # The edge of what is valid: no variance, and the strongest correlations.
        for symbol in symbols[:12]:
            yield from (plain | {symbol: sympy.S(size)} for size in ((0,) if symbol in diagonal else (1, -1)))
        yield dict.fromkeys(symbols, sympy.S.Zero)

    def _near_typical(self, typical: Point) -> Iterator[Point]:
        yield typical
        draw, model = random.Random(0), self.model
        for k in range(8 * _RANDOM_POINTS):
            # Some points keep the parameters, in case an equation ties them.
            held = model.parameters if k % 4 == 0 else ()
            reach = 2 if model.structural <= model.parameters.keys() else 20
            yield {s: x if s in held else x * sympy.Rational(draw.randint(1, 3 * reach), 3) for s, x in typical.items()}
