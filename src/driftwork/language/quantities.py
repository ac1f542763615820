"""The functions of a claim: means, variances, probabilities, limits and remainders."""

from collections.abc import Sequence
from dataclasses import replace

import sympy

from driftwork.errors import DriftworkError
from driftwork.language import arrays
from driftwork.language.arrays import Array, Value, each
from driftwork.language.events import Events
from driftwork.language.meanings import root
from driftwork.language.parser import Node, kind, lone_atom, operands
from driftwork.language.terms import (
    BOUND,
    EPSILON,
    LIMIT,
    Item,
    Mean,
    Noise,
    Queue,
    Rest,
    Stand,
    order_in_eps,
    stand,
    terms_of,
)

_VARIANCES = ("Var", "var", "V", "Cov", "cov", "sd", "SD", "std", "Std")
_CORRELATIONS = ("Corr", "corr", "Cor", "cor")
_EXTREMES = ("max", "min")
_CHANCES = ("P", "Pr", "Prob")
_REMAINDERS = ("o", "O", "Theta", "Omega", "omega")
_LOGARITHMS = ("log", "ln")
_BRACKETED = (*_CHANCES, *_REMAINDERS, *_CORRELATIONS, *_EXTREMES, "V")
_FUNCTIONS = ("E", *_VARIANCES, *_BRACKETED, *_LOGARITHMS, *arrays.FUNCTIONS)
_MAX_VARIABLES = 30
_LOG = sympy.Dummy("log")  # of 1/eps


def _is_event(node: Node) -> bool:
    return kind(node) == "group" and any(kind(x) == "relation" or _is_event(lone_atom(x)) for x in operands(node))


class Quantities(Events):
    slack = sympy.S.Zero  # half a unit in the last place of its decimals, relative to them
    is_power_inside = False
    _slot = ""

    def value(self, node: Node) -> Value:
        if kind(node) == "scripted" and node.children[0] in ("𝟏", "I") and any(node.find_data("relation")):
            if len(node.children) != 2 or kind(node.children[1]) != "lower":
                raise self.error("An indicator takes its event as its only script.", node)
            return self.indicator(node.children[1])
        found = sympy.Rational(1, 100) if kind(node) == "NAME" and node == "%" else super().value(node)
        if kind(node) == "NUMBER" and "." in node and "e" not in node.lower() and found:
            self.slack += sympy.Rational(1, 2 * 10 ** len(node.partition(".")[2])) / found
        return found

    def applied(self, items: Sequence[Node], start: int, depth: int) -> tuple[Value, int] | None:
        head, *marks = items[start].children
        rest = items[start + 1 :][:1]
        if kind(head) != "NAME" or not rest or kind(rest[0]) in ("STAR", "SLASH", "LIM"):
            return None
        name, (group, *scripts) = str(head), rest[0].children
        is_event = _is_event(group)
        if (timed := self._in_a_slot(items[start], group)) is not None:
            return self.scripted(timed, scripts), start + 2
        if name in ("𝟏", "I") and is_event and not marks:
            return self.scripted(self.indicator(group), scripts), start + 2
        if name not in _FUNCTIONS or (name in _CHANCES and not is_event):
            return super().applied(items, start, depth)
        if self.is_taken(name) and not is_event and not (name == "E" and self._is_random(group)):
            return None  # a model may call a parameter E
        if lowered := [mark for mark in marks if kind(mark) == "lower"]:
            if name not in ("E", *_CHANCES) or lowered[0].children[1] not in ("pi", "eps", "epsilon", "infty"):
                return None
            marks.remove(lowered[0])
        if kind(group) == "group":
            if (
                name == "E"
                and group.children[0] != "["
                and "upper" in map(kind, scripts)
                and "lbrack" not in group.children[0]
            ):
                return self.scripted(self._raised_mean(group, scripts), marks), start + 2
            return self.scripted(self.scripted(self.call(name, group), scripts), marks), start + 2
        if name in _BRACKETED:
            return None
        end = start + 2  # without brackets it takes the factors that follow, up to the next function
        while end < len(items) and name not in _LOGARITHMS and not self._ends(items, end, name == "E"):
            end += 1
        end = len(items) if "big_sum" in map(kind, items[start:end]) else end
        met = len(self.met)
        return self.scripted(self._of(name, [self.product(items[start + 1 : end], depth + 1)], head, met), marks), end

    def _in_a_slot(self, factor: Node, group: Node) -> Value | None:
        """The arrivals or the service in a slot that the bracket names, as in a_1(k). All slots are alike."""
        is_round = kind(group) == "group" and group.children[0] in ("(", "[") and len(group.children) == 3
        slot = lone_atom(group.children[1]) if is_round else group
        is_time = kind(slot) == "NAME" and slot in ("k", "t") and slot not in self.indices and not self.is_taken(slot)
        if not (is_time or kind(slot) == "NUMBER") or factor.children[0][0] not in "aAsSqQuUZ":
            return None
        value = self.value(factor)
        stands = (value.matrix if isinstance(value, Array) else value).atoms(Stand)
        if not stands or (is_time and not all(isinstance(x.meaning, Noise) for x in stands)):
            return None
        if not all(isinstance(x.meaning, Noise) for x in stands) or self._slot not in ("", slot):
            raise self.error("Only the steady state and one slot's arrivals can be judged; remove the time.", group)
        self._slot = str(slot)
        return value

    def _ends(self, items: Sequence[Node], at: int, is_linear: bool) -> bool:
        if kind(items[at]) in ("STAR", "SLASH", "SIGN"):
            return not is_linear or self._ends(items, at + 1, True)
        return kind(items[at]) == "LIM" or items[at].children[0] in ("E", *_VARIANCES, "Pr")

    def _is_random(self, group: Node) -> bool:
        values = [self.value(part) for part in operands(group)] if kind(group) == "group" else []
        stands = {s for x in values for s in (x.matrix if isinstance(x, Array) else x).atoms(Stand)}
        return any(not isinstance(s.meaning, Mean | Rest) for s in stands)

    def call(self, name: str, group: Node) -> Value:
        if name in _CHANCES:
            exact = self.chance(group)
            return self._expectation(self.indicator(group), group) if exact is None else exact
        if name not in _FUNCTIONS:
            return super().call(name, group)
        met = len(self.met)
        if name in (*_CORRELATIONS, *_EXTREMES):
            values = [self.number(self.value(x), x) for x in operands(group)]
            if name in _EXTREMES:
                return self.extreme(name, values, group)
            if len(values) != 2:
                raise self.error("Write Corr(q1, q2), with two arguments.", group)
            self.met[met:] = [*(x for x in self.met[met:] if x != "eps"), "Corr"]
            return self._correlation(values, group)
        parts = operands(group) if name in _VARIANCES else [group]
        return self._of(name, list(map(self.value, parts)), group, met)

    def _of(self, name: str, values: Sequence[Value], node: Node, met: int) -> Value:
        """``met`` counts the names that were met before the arguments."""
        has_size = bool({"N", "n"} & set(self.met[met:]))
        if name in arrays.FUNCTIONS:
            return self.function(name, values[0], node)
        if name in _REMAINDERS:
            return self._remainder(name, self.number(values[0], node), has_size, node)
        if name in _LOGARITHMS:
            number, power = self.number(values[0], node).as_coeff_exponent(EPSILON)
            if number != 1 or not power:
                raise self.error(f"The function {name} is not supported, except as in O(log(1/eps)).", node)
            return -power * _LOG
        if has_size and not isinstance(values[0], Array) and not values[0].has(Stand):
            raise self.error("N and n are the model's sizes here; write the queue lengths as q1, q2, ...", node)
        if name == "E":
            self.averaged.append(values[0])
            found = each(values[0], lambda x: self._expectation(x, node))
            return replace(found, is_elastic=False) if isinstance(found, Array) else found
        if name.lower() in ("sd", "std") and len(values) == 1:
            variance = self._covariance(x := self.number(values[0], node), x, node)
            return self.power(variance, sympy.S.Half, node) if variance.has(Stand) else root(variance)
        if len(values) == 1 and isinstance(array := arrays.shrunk(values[0]), Array) and array.is_vector:
            entries = list(array.matrix)
            if len(entries) > _MAX_VARIABLES:
                raise self.error(f"A covariance matrix may have {_MAX_VARIABLES} rows; claim single entries.", node)
            return Array(sympy.Matrix([[self._covariance(x, y, node) for x in entries] for y in entries]))
        if len(values) != (2 if name.lower() == "cov" else 1):
            raise self.error("Write Var(a1) with one argument, and Cov(a1, a2) with two.", node)
        return self._covariance(self.number(values[0], node), self.number(values[-1], node), node)

    def _remainder(self, name: str, size: sympy.Expr, has_size: bool, node: Node) -> sympy.Expr:
        rest, power = sympy.factor(size).as_coeff_exponent(EPSILON)
        rest, logs = rest.as_coeff_exponent(_LOG)
        number = rest.xreplace({EPSILON: 0})
        if not self.context.scaled:
            raise self.error(f"This model is at a fixed load, so {name}(...) has no limit to refer to.", node)
        if has_size:
            self.notes.append("N and n are this model's sizes, so this says nothing of the growth with the size.")
        if (has_size and name in ("o", "omega")) or not (number.is_positive and number.is_finite and logs.is_Integer):
            reason = f"{name}(...) may hold powers of eps and of log(1/eps) only: sizes and symbols are fixed here."
            raise self.error(reason, node)
        return self.remainder(name, power, int(logs))

    def _correlation(self, values: Sequence[sympy.Expr], node: Node) -> sympy.Expr:
        """Of queues it is the limit, where their moments are known exactly."""
        first, second = (sympy.factor(x).as_coeff_exponent(EPSILON)[0] for x in values)
        moments = [self._covariance(x, y, node) for x, y in ((first, second), (first, first), (second, second))]
        if means := sympy.Tuple(*moments).atoms(Stand):
            terms = [factors for x in (first, second) for _, factors in self._terms(x, node)]
            is_linear = all(len(factors) == 1 and isinstance(factors[0], Queue) for factors in terms)
            exact = {x: self.context.exact(x.meaning) if is_linear else None for x in means}
            if None in exact.values() or (first * second).has(EPSILON):
                raise self.error("A correlation needs sums of queues whose moments are exact; claim Cov.", node)
            moments = [sympy.factor(x.xreplace(exact)) for x in moments]
            self.notes.append("The correlation is that of the exact moments.")
        if 0 in moments[1:]:
            raise self.error("A variance here is 0, or its limit is, so there is no correlation.", node)
        return moments[0] / (root(moments[1]) * root(moments[2]))

    def extreme(self, name: str, values: Sequence[Value], node: Node) -> sympy.Expr:
        values = [self.number(x, node) for x in values]
        for x in values if 1 < len(values) <= _MAX_VARIABLES else ():
            if all(self.is_nonnegative(x - y if name == "max" else y - x) for y in values):
                return x
        leads = [lead for x in values if (lead := self._lead(x)) and lead[0].is_number]
        if len(leads) == len(values) and len({order for _, order in leads}) == 1:
            return self._about((max if name == "max" else min)(x for x, _ in leads), leads[0][1])
        raise self.error(f"{name} needs exact means, or an argument that it plainly picks, as in max(q1, 0).", node)

    def power(self, base: Value, exponent: sympy.Expr, node: Node) -> Value:
        lead = self._lead(base) if exponent == sympy.S.Half and not isinstance(base, Array) else None
        if lead and lead[0].is_positive and lead[1] % 2 == 0:
            return self._about(sympy.sqrt(lead[0]), lead[1] // 2)
        return super().power(base, exponent, node)

    def _lead(self, value: sympy.Expr) -> tuple[sympy.Expr, int] | None:
        """The coefficient and the order in eps of a polynomial in exact means, if it has just one order."""
        means = {x: x.meaning for x in value.atoms(Stand) if isinstance(x.meaning, Mean) and x.meaning.scaled}
        if not means or len(means) < len(value.atoms(Stand)) or value.has(LIMIT) or not value.is_polynomial(*means):
            return None
        exact = {x: y * EPSILON ** order_in_eps(m, 0) for x, m in means.items() if (y := self.context.exact(m))}
        terms = sympy.Add.make_args(sympy.expand(value))
        leads = [term.xreplace(exact).as_coeff_exponent(EPSILON) for term in terms]
        if len(exact) < len(means) or len({order for _, order in leads}) > 1 or any(x.has(EPSILON) for x, _ in leads):
            return None
        return sympy.Add(*(x for x, _ in leads)), int(leads[0][1])

    def _about(self, number: sympy.Expr, order: int) -> sympy.Expr:
        self.notes.append("A root or an extreme of means is replaced by its exact leading term.")
        return number * EPSILON**order + self.remainder("speck", sympy.Integer(order))

    def _raised_mean(self, group: Node, scripts: Sequence[Node]) -> Value:
        """E(x)^2. It is a mean square if x is centred, and otherwise ``is_power_inside`` says which."""
        inside = self.value(group)
        raised = self.scripted(inside, scripts)
        both = self._of("E", [raised], group, 0), self.scripted(self._of("E", [inside], group, 0), scripts)
        self.averaged.remove(raised)
        if not isinstance(inside, Array) and both[1] == 0:
            return both[0]
        self.raised.append(raised)
        return both[not self.is_power_inside]

    def _covariance(self, first: sympy.Expr, second: sympy.Expr, node: Node) -> sympy.Expr:
        both = self.checked(first * second, node)
        noises = {s.meaning for s in both.atoms(Stand) if isinstance(s.meaning, Noise)}
        if not noises:
            return self._expectation(both, node) - self._expectation(first, node) * self._expectation(second, node)
        sums = [[(x, factors) for x, factors in self._terms(value, node) if factors] for value in (first, second)]
        if not all(len(factors) == 1 and factors[0] in noises for terms in sums for _, factors in terms):
            raise self.error("Var and Cov take sums of arrivals and services, or polynomials in the queues.", node)
        self.met.append("Var")
        weights = [[(x, noise) for x, (noise,) in terms if isinstance(noise, Noise)] for terms in sums]
        pairs = ((x * y, a, b) for x, a in weights[0] for y, b in weights[1] if a.letter == b.letter)
        return sympy.Add(*(x * self.context.covariance(a.number, b.number, a.letter) for x, a, b in pairs))

    def _expectation(self, value: sympy.Expr, node: Node) -> sympy.Expr:
        terms = []
        for coefficient, factors in self._terms(value, node):
            queues = sorted(factor for factor in factors if isinstance(factor, Queue))
            services = sorted(factor for factor in factors if isinstance(factor, str))
            fixed = [stand(factor) for factor in factors if isinstance(factor, Mean | Rest)]
            if len(factors) == 1 and isinstance(noise := factors[0], Noise):
                terms.append(coefficient * self.rate(noise))
                continue
            if len(factors) == 2 and isinstance(a := factors[0], Noise) and isinstance(b := factors[1], Noise):
                both = self._covariance(stand(a), stand(b), node) + self.rate(a) * self.rate(b)
                terms.append(coefficient * both)
                continue
            if len(queues) + len(services) + len(fixed) < len(factors):
                raise self.error(
                    "An expectation may hold queue lengths and lost service, or one slot's arrivals alone.", node
                )
            marks = tuple((q.projected, q.next_slot and not services) for q in queues)
            numbers = tuple(q.number for q in queues)
            mean = Mean(numbers, tuple(services), self.context.scaled, marks if any(map(any, marks)) else ())
            terms.append(sympy.Mul(coefficient, *fixed, stand(mean) if queues or services else 1))
        return sympy.Add(*terms)

    def _terms(self, value: sympy.Expr, node: Node) -> list[tuple[sympy.Expr, list[Item | Noise | str]]]:
        try:
            return list(terms_of(value))
        except DriftworkError as error:
            raise self.error(str(error), node) from None

    def limit(self, value: Value, node: Node) -> Value:
        if not self.context.scaled and "_" in node:
            raise self.error("This model is at a fixed load, and has no such limit.", node)
        return each(value, lambda x: LIMIT * x.xreplace({EPSILON: BOUND}))

    def can_divide(self, factor: Value) -> bool:
        return not isinstance(factor, Array) and factor != 0 and not factor.has(Stand, LIMIT)

    def is_nonnegative(self, value: sympy.Expr) -> bool:
        known = {s for s in value.atoms(Stand) if isinstance(s.meaning, Queue) and not s.meaning.projected}
        variances = [x.expr() for (i, j), x in (self.context.arrivals or {}).items() if i == j]
        known |= {s for s in value.free_symbols if s == EPSILON or s.name.startswith("'u")}
        known |= {s for s in value.free_symbols if s in variances or (s**2 in variances and s.name.startswith("sigma"))}
        signed = {
            s: sympy.Dummy(nonnegative=True) if s in known else sympy.Dummy(real=True) for s in value.free_symbols
        }
        return bool(value.xreplace(signed).is_nonnegative)

    def next_slot(self, value: Value, node: Node) -> Value:
        if isinstance(value, Array):
            return value.map(lambda x: self.next_slot(x, node))
        stands = value.atoms(Stand)
        if value.is_number:
            return self.extreme("max", [value, sympy.S.Zero], node)
        if stands and all(isinstance(s.meaning, Queue) for s in stands):
            plain = value.xreplace({s: stand(s.meaning._replace(projected=False)) for s in stands})
            if not self.is_nonnegative(plain):
                raise self.error("This could be a positive part, which has no moments here; raise the + on q.", node)
            if not self.context.scaled:
                return value
            return value.xreplace({s: stand(s.meaning._replace(next_slot=True)) for s in stands})
        return super().next_slot(value, node)
