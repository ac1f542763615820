"""What was found about one relation of a claim."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import sympy
from flint import fmpq

from driftwork.bounding.certificate import Certificate
from driftwork.document.result import Status
from driftwork.drift.equation import Combination
from driftwork.language.claims import Side
from driftwork.limit.unknowns import Unknown

Verdict = Literal["proved", "refuted", "undecided"]
Point = Mapping[sympy.Symbol, sympy.Expr]


class Change(NamedTuple):
    """The coefficient of atom * unknown, as claimed and as it should be, on the side where it stands."""

    unknown: Unknown
    atom: sympy.Expr
    claimed: fmpq
    right: fmpq


class Repair(NamedTuple):
    """A true equation, left = right, and how it differs from the claim."""

    left: Combination
    right: Combination
    changes: Sequence[Change]


@dataclass
class Finding:
    """The relation read as ``subject`` (its unknowns, in the user's queues) against a value without any.

    ``value`` is the subject's exact value, for all symbols. ``span`` and ``estimate`` (with its error) hold
    at ``point``, where the claim says ``claimed``. Certificates bound sign * subject from below.
    """

    verdict: Verdict
    reason: str
    status: Status = "derived"
    subject: Combination = field(default_factory=dict)
    certificates: Sequence[tuple[int, Certificate]] = ()
    value: sympy.Expr | None = None
    point: Point = field(default_factory=dict)
    claimed: sympy.Expr | None = None
    span: tuple[sympy.Expr, sympy.Expr] | None = None
    estimate: tuple[float, float] | None = None
    repair: Repair | None = None
    correct: tuple[Side, Side] | None = None
    notes: list[str] = field(default_factory=list)
