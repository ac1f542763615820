"""The commands of a system of queues, from the general engine. Each loads its libraries only when it runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from driftwork.drift.derivation import Derived, derive
from driftwork.errors import DriftworkError
from driftwork.model.queues import Queues
from driftwork.results.equations import Derivation

if TYPE_CHECKING:
    from driftwork.language.drafts import Entry
    from driftwork.laws.moments import Aim
    from driftwork.results.exact import Bounds, Review, Solution
    from driftwork.results.numeric import Simulation, Verification
    from driftwork.simulation.driver import Effort


class Request(NamedTuple):
    """What ``derive`` was asked for."""

    moment: int = 1
    region: bool = False
    assume: Sequence[str] = ()
    test_functions: Sequence[str] = ()
    steps: bool = False


class System(Queues):
    """What a family subclasses. It overrides a command only to add to it."""

    def derived(self, request: Request) -> Derived:
        from driftwork.bounding.assumptions import assuming

        system = assuming(self, request.assume, request.moment)
        return derive(self, system, request.moment, request.test_functions, request.steps)

    def derive(self, request: Request) -> Derivation:
        if request.region:
            raise DriftworkError(f"A model of kind '{self.kind}' has no list of facets for --region; leave it out.")
        return Derivation.of(self.derived(request))

    def bounds(self, expression: object, order: int | None, assume: Sequence[str], tail: object) -> Bounds:
        from driftwork.bounding.bounds import find_bounds
        from driftwork.results.exact import Bounds

        return Bounds.of(find_bounds(self.at_typical(), expression, order, assume, tail))

    def solve(self, aim: Aim) -> Solution:
        from driftwork.laws.solution import solve
        from driftwork.results.exact import Solution

        return Solution.of(solve(self if aim.symbolic else self.at_typical(), aim))

    def check(self, entries: Sequence[Entry], define: Mapping[str, str], assume: Sequence[str], strict: bool) -> Review:
        from driftwork.checking.judging import judged
        from driftwork.checking.review import Setting, general_case, review
        from driftwork.results.exact import Review

        case = general_case(self, assume)
        setting = Setting(self, case.system, [symbol.name for symbol in self.symbols])
        return Review.of(review(setting, lambda entry, known: judged(entry, case, known), entries, define, strict))

    def simulate(self, eps: object, rates: object, moment: int, effort: Effort) -> Simulation:
        from driftwork.results.numeric import Simulation
        from driftwork.simulation.driver import measured, read_eps, simulate

        if rates is not None:
            raise DriftworkError(f"A model of kind '{self.kind}' takes no rates here; they are in its description.")
        model, picked = self.at_typical().with_numbers()
        distance = read_eps(eps, model)
        return Simulation.of(
            simulate(model, picked, distance, model.dynamics(distance, measured(model, moment)), effort)
        )

    def verify(self, eps: Sequence[object], moment: int, claims: Sequence[str], effort: Effort) -> Verification:
        from driftwork.checking.verification import verify
        from driftwork.results.numeric import Verification

        return Verification.of(verify(self.at_typical(), eps, moment, claims, effort))
