"""Deriving, bounding, solving and checking."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from driftwork.api.arguments import any_model, queues, texts, typical, with_report
from driftwork.errors import DriftworkError

if TYPE_CHECKING:
    from driftwork.api.arguments import Source
    from driftwork.bounding.bounds import Bounds
    from driftwork.checking.review import Review
    from driftwork.drift.counts import Counts
    from driftwork.drift.generic import GenericSystem
    from driftwork.laws.solution import Solution


def derive(
    model: Source,
    moment: int = 1,
    *,
    region: bool = False,
    assume: str | Sequence[str] = (),
    test_functions: str | Sequence[str] = (),
    steps: bool = False,
) -> Any:
    """The cone, the projection, the limit, the drift equations of a moment, and what they determine.

    ``assume`` adds "symmetric", "independent" or linear equations in the unknowns. To the report, ``region`` adds
    the whole capacity region, ``test_functions`` their equations, and ``steps`` the worked derivations.
    """
    from driftwork.drift.derivation import Derivation, Equations, system_of
    from driftwork.systems.symbolic_switch.model import SwitchFamily

    if not isinstance(moment, int) or moment < 1:
        raise DriftworkError(f"The moment must be a whole number from 1 up, not {moment}.")
    if (found := any_model(model)).kind == "random-access" and not (assume or test_functions or steps):
        from driftwork.systems.access.throughput import Throughputs

        with_report("access")
        return Throughputs(found)
    if isinstance(found, SwitchFamily) and not (region or assume or test_functions or steps):
        from driftwork.systems.symbolic_switch.orbits import FamilyDerivation

        with_report("family")
        return FamilyDerivation(found, moment)
    with_report("derivation")
    make_system, model = system_of, queues(found)
    if assume:
        from driftwork.bounding.assumptions import assuming

        make_system = partial(assuming, texts=texts(assume), order=moment)
    result = Equations(model, moment, make_system) if model.stations else Derivation(model, moment, region, make_system)
    result._add_to_report(texts(test_functions), steps)
    return result


def bounds(
    model: Source, expression: Any, order: int | None = None, *, assume: str | Sequence[str] = (), tail: Any = None
) -> Bounds:
    """Bounds on the mean of a polynomial in the scaled queues, such as "q1" or "q1*q2".

    The order is by default the polynomial's degree. ``tail`` is a level whose probability the report bounds.
    """
    from driftwork.bounding.bounds import Bounds

    with_report("bounds")
    return Bounds(typical(model), expression, order, texts(assume), tail)


def solve(model: Source, tolerance: Any = 0.001, *, moments: str | Sequence[str] = ()) -> Solution:
    """Every queue's mean and second moments, and the law where it has a closed form.

    ``tolerance`` is the relative error asked of estimated means. ``moments`` are further ones for the report.
    """
    from driftwork.laws.solution import Solution

    with_report("solution")
    return Solution(typical(model), tolerance, texts(moments))


def check(
    model: Source,
    claims: str | Sequence[str] = (),
    *,
    file: str | os.PathLike[str] | None = None,
    define: Mapping[str, str] | None = None,
    assume: str | Sequence[str] = (),
) -> Review:
    """Judge claims, given as plain text or LaTeX, or those in a file of lines, a .tex or a Markdown file.

    ``define`` gives abbreviations, such as ``{"v_1": "eps*E[q1]"}``. One claim that cannot be read is an error;
    among several it is listed.
    """
    from pathlib import Path

    from driftwork.checking.review import Review
    from driftwork.language import drafts

    with_report("review")
    if bool(texts(claims)) == (file is not None):
        raise DriftworkError("Give either a claim or a file of claims (--file).")
    if file is None:
        entries = [
            e._replace(line=e.line + k) for k, text in enumerate(texts(claims)) for e in drafts.entries(text, "lines")
        ]
    else:
        entries = drafts.read_file(Path(file))
    return Review(queues(model), entries, define or {}, texts(assume), file is None and len(entries) == 1)


def counts(dimension: Any, moment: Any = 1, facets: Any = None) -> Counts:
    """The numbers of equations and unknowns, for numbers or symbols. By default the cone is simplicial."""
    from driftwork.drift.counts import count
    from driftwork.language.numbers import Numbers

    with_report("equations")
    read = Numbers().expression
    given = dimension if facets is None else facets
    return count(read(dimension, "The dimension"), read(moment, "The moment"), read(given, "The number of facets"))


def generic(dimension: int, moment: int = 1, facets: int | None = None) -> GenericSystem:
    """The drift equations of a collapse with symbolic covariance, drift and reflection directions."""
    from driftwork.drift.generic import generic_system
    from driftwork.language.numbers import Numbers

    with_report("equations")
    read = Numbers().whole
    given = dimension if facets is None else facets
    return generic_system(
        read(dimension, "The dimension"), read(moment, "The moment"), read(given, "The number of facets")
    )
