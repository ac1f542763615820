"""Numbers and symbols as users give them: integers, decimals, fractions, strings and SymPy objects."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

import sympy
from flint import fmpq

from driftwork.errors import DriftworkError, brief, suggestion
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ZERO, Vector, from_sympy, to_sympy
from driftwork.exact.ratios import scalar
from driftwork.exact.rounding import DOUBLE, SINGLE, Rounded, evident_fraction, is_firm, to_total_one, tolerance, zeroed
from driftwork.language import names

_SIMPLE = re.compile(r"-?[0-9]{1,99}(?:\.[0-9]{1,99}|/[1-9][0-9]{0,99})?")
_DECIMAL = re.compile(
    r"(?<![\w.])(?:[0-9]{0,99}\.[0-9]{1,99}(?:[eE][-+]?[0-9]{1,3})?|[0-9]{1,99}[eE]-[0-9]{1,3})(?![0-9.])"
)


def moved_note(old: Sequence[Any], new: Sequence[Any], what: str, aim: str) -> list[str]:
    """A note, if anything moved."""
    step = max((abs(b - a) for a, b in zip(old, new, strict=True) if a is not b and a != b), default=ZERO)
    return [f"{what} look rounded, and were moved by at most {float(step):.1e} to {aim}."] if step else []


def _rounding(text: str, source: object) -> fmpq:
    """The tolerance of a decimal: 0 if it is short enough to have been typed."""
    number = Decimal(text)
    digits = len("".join(map(str, number.as_tuple().digits)).strip("0"))
    places = digits - 1 - number.adjusted()
    single = getattr(source, "itemsize", 8) < 8  # NumPy's float32
    if not number or (places <= 0 and number < 2 ** (24 if single else 53)):
        return ZERO
    if single:
        return SINGLE if digits >= 6 or places > 9 else ZERO
    tiny = places > (9 if isinstance(source, float) else 15)
    padded = int(number.as_tuple().exponent) <= -9  # as by "%.9f", with zeros before or after the digits
    return DOUBLE if digits >= (6 if padded else 9) or tiny else ZERO


class Numbers:
    """Reads the numbers of one model, replacing the symbols that were given ``values``.

    A key of ``values`` is a symbol, or its square: ``{"sigma1^2": "1/2"}``. A number that came from a long decimal
    is read as ``Rounded``.
    """

    def __init__(self, values: Mapping[object, object] | None = None) -> None:
        self.needs_typical = True
        self.notes: list[str] = []  # what was moved or ignored in the reading, for the user
        self.rounded: dict[sympy.Symbol, object] = {}  # the values that were set as long decimals, as given
        self._fractions: dict[str, fmpq] = {}  # the long decimals that were read as simple fractions
        self._long: list[Rounded] = []  # the long decimals in the value being read
        self._long_in: dict[sympy.Symbol, list[Rounded]] = {}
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
            self._long = self._long_in[symbol] = []
            number = self._convert(value, where)
            if self._long and power == 1:
                self.rounded[symbol] = value
            self._long = []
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
        self._long = []
        result = self._convert(value, where)
        for _ in range(len(self._values) + 1):
            symbols = result.free_symbols
            self._used |= symbols
            if symbols.isdisjoint(self._values):
                break
            self._long += [x for symbol in symbols for x in self._long_in.get(symbol, ())]
            result = result.xreplace(self._values)
        else:
            raise DriftworkError("The values set for the symbols refer to each other in a circle; break it.")
        if result.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
            raise DriftworkError(f"{where} divides by zero; change it, or the values set for its symbols.")
        return result

    def entry(self, value: object, where: str) -> Any:
        """A rational where it is one, and otherwise an expression."""
        result = self.expression(value, where)
        return self._number(result, where) if result.is_Rational else result

    def rational(self, value: object, where: str) -> fmpq:
        return fmpq(value) if _is_plain(value) else self._number(self.expression(value, where), where)

    def _number(self, result: sympy.Expr, where: str) -> fmpq:
        """The rational that the expression just read stands for."""
        if result.free_symbols:
            name = min(map(str, result.free_symbols))
            raise DriftworkError(
                f"{where} must be a number, but holds the symbol {name}. Give it a value with --set {name}=VALUE."
            )
        if not result.is_Rational:
            raise DriftworkError(f"{where} is {brief(result)}, which is not rational; give a fraction.")
        number = from_sympy(result)
        return Rounded(number, tolerance(self._long), all(map(is_firm, self._long))) if self._long else number

    def zeroed(self, values: Sequence[Any], where: str) -> Vector:
        """With 0 for the entries that are only rounding error."""
        moved = zeroed(values)
        self.note(moved_note(values, moved, f"Some entries of {where}", "be 0"))
        return moved

    def probabilities(self, values: Sequence[Any], what: str) -> Vector:
        """With sum 1, if only rounding keeps them from it."""
        moved = to_total_one(values)
        self.note(moved_note(values, moved, what, "sum to 1" if sum(moved, ZERO) == 1 else "be 0"))
        return moved

    def note(self, notes: Sequence[str]) -> None:
        self.notes += [note for note in notes if note not in self.notes]

    def all_notes(self) -> tuple[str, ...]:
        read = [f"{brief(text, 30)} as {fraction}" for text, fraction in self._fractions.items()]
        more = f", and {len(read) - 3} more" if len(read) > 3 else ""
        first = [f"Rounded numbers were read as the fractions they evidently mean: {', '.join(read[:3])}{more}."]
        return (*first * bool(read), *self.notes)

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
        if _is_plain(value):
            return fmpq(value)
        result = self.expression(value, where)
        if not result.free_symbols:
            return self._number(result, where)
        if missing := sorted(map(str, result.free_symbols - self.typical.keys())) if self.needs_typical else []:
            raise DriftworkError(
                f"{where} holds the symbol {missing[0]}. Give it a typical value under [parameters], which selects the "
                f"face, or fix it with --set {missing[0]}=VALUE."
            )
        has_roots = not all(power.exp.is_Integer for power in result.atoms(sympy.Pow))
        if has_roots or result.xreplace(self.typical).has(sympy.zoo, sympy.nan):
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
        source = value
        if isinstance(value, Real | Decimal) and not isinstance(value, bool):
            if not Decimal(str(value)).is_finite():
                raise DriftworkError(f"{where} must be a finite number, not {value}.")
            value = str(value)  # the decimal as it was typed: 0.1 is 1/10
        if not isinstance(value, str):
            raise DriftworkError(f'{where} must be a number, such as 2, 0.25 or "1/3", not {brief(value)}.')
        if _DECIMAL.fullmatch(digits := value.removeprefix("-")) and abs(Decimal(digits).adjusted()) < 400:
            return to_sympy(self._decimal(digits, source)) * (1 if digits == value else -1)
        if _SIMPLE.fullmatch(value):
            return sympy.Rational(*Fraction(value).as_integer_ratio())
        from driftwork.language.evaluate import read_expression

        def meant(match: re.Match[str]) -> str:
            self._decimal(match[0], source)
            return f"({self._fractions[match[0]]})" if match[0] in self._fractions else match[0]

        try:
            return read_expression(_DECIMAL.sub(meant, value), self.symbol)
        except DriftworkError as error:
            raise DriftworkError(f"{where}: {error}") from None

    def _decimal(self, text: str, source: object) -> fmpq:
        number = fmpq(*Decimal(text).as_integer_ratio())
        if within := _rounding(text, source):
            fraction = evident_fraction(number, within)
            if fraction is not None and fraction != number:
                number = self._fractions[text] = fraction
            self._long.append(Rounded(number, within, fraction is not None))
        return number


def _is_plain(value: object) -> bool:
    """Most entries of a large matrix are short integers, which need no SymPy."""
    return type(value) is int and abs(value) < 10**9
