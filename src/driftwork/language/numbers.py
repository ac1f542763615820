"""Numbers and symbols as users give them: integers, decimals, fractions, strings and SymPy objects."""

import re
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real

import sympy
from flint import fmpq

from driftwork.errors import DriftworkError, brief, suggestion
from driftwork.exact.forms import Form
from driftwork.exact.linalg import from_sympy, to_sympy
from driftwork.exact.ratios import scalar
from driftwork.language import names

_SIMPLE = re.compile(r"-?[0-9]{1,99}(?:\.[0-9]{1,99}|/[1-9][0-9]{0,99})?")


class Numbers:
    """Reads the numbers of one model, replacing the symbols that were given ``values``.

    A key of ``values`` is a symbol, or its square: ``{"sigma1^2": "1/2"}``.
    """

    def __init__(self, values: Mapping[object, object] | None = None) -> None:
        self.needs_typical = True
        self.notes: list[str] = []  # what was moved or ignored in the reading, for the user
        self._symbols: dict[tuple[str, ...], sympy.Symbol] = {}
        self.typical: dict[sympy.Symbol, sympy.Rational] = {}
        self.structural: set[sympy.Symbol] = set()
        self._used: set[sympy.Symbol] = set()
        self._values: dict[sympy.Symbol, sympy.Expr] = {}
        for key, value in (values or {}).items():
            where = f"The value for {brief(key)}"
            symbol, power = self._convert(key, where).as_base_exp()
            if not symbol.is_Symbol or power not in (1, 2):
                raise DriftworkError(f"Only a symbol or its square can be set, not '{brief(key)}'.")
            if symbol in self._values:
                raise DriftworkError(f"{symbol} is set twice; keep one value.")
            number = self._convert(value, where)
            if power == 2 and number.is_negative:
                raise DriftworkError(f"{where} is negative, and a square cannot be.")
            self._values[symbol] = number if power == 1 else sympy.sqrt(number)

    def symbol(self, name: str, given: sympy.Symbol | None = None) -> sympy.Symbol:
        key = names.parts(name)
        if key not in self._symbols:
            if not names.VALID.fullmatch(name) or len(name) > names.MAX_LENGTH:
                raise DriftworkError(
                    f"'{brief(name)}' cannot name a symbol. Use up to {names.MAX_LENGTH} letters, digits "
                    "and underscores, starting with a letter."
                )
            if name.lower() in ("na", "nan", "none", "null", "inf"):
                raise DriftworkError(f"'{name}' looks like a missing value; give a number, or another symbol.")
            if names.is_reserved(name):
                raise DriftworkError(f"'{name}' is taken by the unknowns of the equations; choose another name.")
            self._symbols[key] = sympy.Symbol(name) if given is None else given
        return self._symbols[key]

    def expression(self, value: object, where: str) -> sympy.Expr:
        result = self._convert(value, where)
        for _ in range(len(self._values) + 1):
            symbols = result.free_symbols
            self._used |= symbols
            if symbols.isdisjoint(self._values):
                break
            result = result.xreplace(self._values)
        else:
            raise DriftworkError("The values set for the symbols refer to each other in a circle; break it.")
        if result.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
            raise DriftworkError(f"{where} divides by zero; change it, or the values set for its symbols.")
        return result

    def rational(self, value: object, where: str) -> fmpq:
        result = self.expression(value, where)
        if result.free_symbols:
            name = min(map(str, result.free_symbols))
            raise DriftworkError(
                f"{where} must be a number, but holds the symbol {name}. Give it a value with --set {name}=VALUE."
            )
        if not result.is_Rational:
            raise DriftworkError(f"{where} is {brief(result)}, which is not rational; give a fraction.")
        return from_sympy(result)

    def read_typical(self, given: Mapping[object, object]) -> None:
        """The typical values of parameters. A symbol that was fixed needs none."""
        for key, value in given.items():
            if (symbol := self.symbol(str(key))) not in self._values:
                self.typical[symbol] = to_sympy(self.rational(value, f"The typical value of {symbol}"))

    def is_typical(self, value: object) -> bool:
        """Whether it has a value at the typical point."""
        return not isinstance(value, Form) or value.symbols <= self.typical.keys()

    def scalar(self, value: object, where: str) -> fmpq:
        """A rational, or a ratio of polynomials in parameters."""
        result = self.expression(value, where)
        if not result.free_symbols:
            return self.rational(result, where)
        if missing := sorted(map(str, result.free_symbols - self.typical.keys())) if self.needs_typical else []:
            raise DriftworkError(
                f"{where} holds the symbol {missing[0]}. Give it a typical value under [parameters], which selects the "
                f"face, or fix it with --set {missing[0]}=VALUE."
            )
        if not all(power.exp.is_Integer for power in result.atoms(sympy.Pow)) or result.xreplace(self.typical).has(
            sympy.zoo, sympy.nan
        ):
            raise DriftworkError(
                f"{where} is {brief(result)}. Use fractions and whole powers, finite at the typical values."
            )
        self.structural |= result.free_symbols
        return scalar(result, self.typical)

    def whole(self, value: object, where: str) -> int:
        number = self.rational(value, where)
        if number.q != 1 or number < 1:
            raise DriftworkError(f"{where} must be a whole number from 1 up, not {brief(number)}.")
        return int(number.p)

    def fixed(self) -> dict[sympy.Symbol, sympy.Expr]:
        """The symbols that were given values."""
        used, values = set(self._used), {s: self.expression(s, f"The value for {s}") for s in self._values}
        self._used = used
        return values

    def check_all_used(self) -> None:
        for symbol in (*self._values, *self.typical):
            if symbol not in self._used:
                hint = suggestion(symbol.name, sorted(s.name for s in self._used))
                raise DriftworkError(f"The model has no symbol {symbol} to set. {hint}")

    def _convert(self, value: object, where: str) -> sympy.Expr:
        if isinstance(value, sympy.Expr):
            exact = {x: self._convert(float(x), where) for x in value.atoms(sympy.Float)}
            return value.xreplace(exact | {s: self.symbol(s.name, s) for s in value.free_symbols})
        if isinstance(value, Rational) and not isinstance(value, bool):
            return sympy.Rational(int(value.numerator), int(value.denominator))
        if isinstance(value, Real | Decimal) and not isinstance(value, bool):
            if not Decimal(str(value)).is_finite():
                raise DriftworkError(f"{where} must be a finite number, not {value}.")
            value = str(value)  # the decimal as it was typed: 0.1 is 1/10
        if not isinstance(value, str):
            raise DriftworkError(f'{where} must be a number, such as 2, 0.25 or "1/3", not {brief(value)}.')
        if _SIMPLE.fullmatch(value):
            return sympy.Rational(*Fraction(value).as_integer_ratio())
        from driftwork.language.evaluate import read_expression

        try:
            return read_expression(value, self.symbol)
        except DriftworkError as error:
            raise DriftworkError(f"{where}: {error}") from None
