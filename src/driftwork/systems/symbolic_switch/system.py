"""The switch of symbolic size as a system: its keys, and the two commands that apply."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from driftwork.document.result import Result
from driftwork.errors import DriftworkError, brief, suggestion
from driftwork.model.table import Table, as_list, is_list
from driftwork.systems.base import Request
from driftwork.systems.symbolic_switch import orbits, pages
from driftwork.systems.symbolic_switch.orbits import SwitchFamily

if TYPE_CHECKING:
    from driftwork.language.drafts import Entry
    from driftwork.results.exact import Review


class FamilyDerivation(orbits.Orbits, Result):
    page, data = pages.family_page, pages.family_data


@dataclass(frozen=True, kw_only=True, repr=False)
class SymbolicSwitch(SwitchFamily):
    cure = "This needs a switch of a given size. Give its symbols values, as in --set N=3."

    def derive(self, request: Request) -> FamilyDerivation:
        if request != Request(request.moment, False, [], [], False):
            raise DriftworkError(self.cure)
        found = FamilyDerivation(self, request.moment)
        taken = {symbol.name for symbol in found.legend}
        if any(symbol.name in taken for x in (self.ports, *found.lines) for symbol in x.free_symbols):
            raise DriftworkError(f"The names {', '.join(map(str, found.legend))} are taken here; rename your symbol.")
        return found

    def check(self, entries: Sequence[Entry], define: Mapping[str, str], assume: Sequence[str], strict: bool) -> Review:
        from driftwork.checking.review import Setting, review
        from driftwork.results.exact import Review
        from driftwork.systems.symbolic_switch.claims import Sizes

        if assume:
            raise DriftworkError(self.cure)
        sizes = Sizes(self.derive(Request(1, False, [], [])))
        return Review.of(review(Setting(self, None, sizes.symbols), sizes.judge, entries, define, strict))


def read_family(table: Table, arrivals: Table) -> SymbolicSwitch | None:
    """None if the sizes are numbers."""
    read = table.numbers.expression
    sides = as_list(table["ports"], "'ports'", 2, "side") if is_list(table["ports"]) else [table["ports"]]
    counts = as_list(table["saturated"], "'saturated'", 2, "side") if "saturated" in table else []
    sizes, saturated = [read(x, "'ports'") for x in sides], [read(x, "'saturated'") for x in counts]
    if not any(x.free_symbols for x in (*sizes, *saturated)):
        return None
    cure = "or give the sizes values with --set"
    if sizes[0] != sizes[-1]:
        raise DriftworkError(f"A switch of symbolic size must be square. Give 'ports' as one symbol, {cure}.")
    for value in (*sizes, *saturated):
        if value.is_number and not (value.is_Integer and value >= 0):
            raise DriftworkError(f"A number of ports must be a whole number, not {brief(value)}.")
    if (sizes[0] - 2).is_negative or any((sizes[0] - x).is_negative for x in saturated):
        raise DriftworkError("A switch of symbolic size needs at least 2 ports, and more than are saturated.")
    for key in ("load", "direction", "coordinates", "weights", "covariance", "pmf", "transition", "values"):
        if key in table or key in arrivals:
            raise DriftworkError(f"A switch of symbolic size takes no '{key}'. Remove it, {cure}.")
    correlated, variance = arrivals.flag("correlated"), None
    if (given := arrivals.one_of("variance", "distribution", *["correlated"] * correlated)) == "variance":
        variance = read(arrivals[given], "The common variance")
    elif given == "distribution":
        laws = {"bernoulli": (1 - 1 / sizes[0]) / sizes[0], "poisson": 1 / sizes[0]}
        if (name := str(arrivals[given]).strip().lower()) not in laws:
            raise DriftworkError(f"Unknown distribution '{brief(name)}'. {suggestion(name, laws)}")
        variance = laws[name]
    if variance is not None and variance.is_negative:
        raise DriftworkError(f"The variance is {variance}; it cannot be negative.")
    if correlated and saturated:
        raise DriftworkError(
            f"A partly saturated switch of symbolic size needs independent arrivals. Use those, {cure}."
        )
    if saturated and (sizes[0] in saturated or not any(saturated)):
        raise DriftworkError(
            "'saturated' must count some ports, and on each side fewer than all. One whole side saturated is beyond "
            "symbolic sizes."
        )
    return SymbolicSwitch(
        ports=sizes[0],
        saturated=(saturated[0], saturated[1]) if saturated else None,
        variance=variance,
        correlated=correlated,
    )
