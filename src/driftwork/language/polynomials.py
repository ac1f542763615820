"""Polynomials in the queue lengths, as users write them: test functions and objectives."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import sympy

from driftwork.errors import DriftworkError, brief
from driftwork.exact.forms import Form
from driftwork.exact.linalg import accumulate
from driftwork.language import names
from driftwork.language.evaluate import Evaluator
from driftwork.language.parser import Node, parse


@dataclass(frozen=True)
class Vocabulary:
    """The names that a model gives meaning to. ``shape`` is a switch's inputs and outputs."""

    queues: int
    shape: tuple[int, int] | None
    symbols: Collection[sympy.Symbol]

    def symbol(self, name: str) -> sympy.Symbol | None:
        return next((s for s in self.symbols if names.parts(s.name) == names.parts(name)), None)

    def queue(self, indices: Sequence[str]) -> int:
        """The number of the queue with these subscripts: one number, or a switch's row and column."""
        numbers = [int(index) if index.isdigit() and len(index) < 9 else 0 for index in indices]
        if len(numbers) == 1 and 1 <= numbers[0] <= self.queues:
            return numbers[0]
        if self.queues < 11 and len(numbers) == 1:
            numbers = list(divmod(numbers[0], 10))  # q_{12}, where that cannot be queue 12
        if self.shape and len(numbers) == 2 and all(1 <= i <= n for i, n in zip(numbers, self.shape, strict=True)):
            return (numbers[0] - 1) * self.shape[1] + numbers[1]
        hint = ", or as q_{1,2} by input and output" if self.shape else ""
        given = brief(",".join(indices))
        raise DriftworkError(f"There is no queue '{given}'. They are numbered 1 to {self.queues}{hint}.")


class _Polynomial(Evaluator):
    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        super().__init__(text)
        self.vocabulary = vocabulary

    def name(self, stem: str, subscripts: Sequence[str], node: Node) -> sympy.Expr:
        name = "_".join([stem, *(s for s in subscripts if s != "||")])
        head, *indices = names.parts(name)
        if head == "q":
            try:
                return sympy.Symbol(f"q{self.vocabulary.queue(indices)}")
            except DriftworkError as error:
                raise self.error(str(error), node) from None
        if names.is_reserved(name) or (head == "E" and not self.vocabulary.symbol(name)):
            raise self.error("Write a polynomial in the queues alone, such as q1*q2, without eps or E[...].", node)
        return self.vocabulary.symbol(name) or sympy.Symbol(name)


def read_polynomial(given: object, vocabulary: Vocabulary) -> dict[tuple[int, ...], Form]:
    """Coefficients by monomial, a sorted tuple of queue numbers. Other names become symbols."""
    if not isinstance(given, str | sympy.Expr):
        raise DriftworkError(f"Give a polynomial as text or a SymPy expression, such as 'q1*q2'; not {brief(given)}.")
    text = str(given)
    value = _Polynomial(text, vocabulary).expression(parse(text, names.split_unknowns))
    result: dict[tuple[int, ...], Form] = {}
    for term in sympy.Add.make_args(sympy.expand(value)):
        queues = [s for s in term.free_symbols if names.is_reserved(s.name)]
        coefficient, product = term.as_independent(*queues, as_Add=False)
        monomial: list[int] = []
        for base, power in product.as_powers_dict().items() if queues else ():
            if not (base.is_Symbol and power.is_Integer and power > 0):
                raise DriftworkError(f"'{brief(text)}' is not a polynomial in the queues; use whole powers of them.")
            monomial += [int(base.name[1:])] * int(power)
        accumulate(result, {tuple(sorted(monomial)): Form.of(coefficient)})
    return result
