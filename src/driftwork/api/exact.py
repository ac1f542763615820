"""Deriving, bounding, solving and checking."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, overload

from driftwork.api.arguments import offering, texts
from driftwork.errors import DriftworkError

if TYPE_CHECKING:
    from driftwork.api.arguments import Source
    from driftwork.results.bounds import Bounds
    from driftwork.results.equations import Counts, Derivation, GenericSystem
    from driftwork.results.review import Review
    from driftwork.results.solution import Solution
    from driftwork.systems.base import Request

Texts = str | Sequence[str]
Found = TypeVar("Found", covariant=True)


class Derivable(Protocol[Found]):
    def derive(self, request: Request) -> Found: ...


@overload
def derive(
    model: Derivable[Found],
    moment: int = 1,
    *,
    region: bool = False,
    assume: Texts = (),
    test_functions: Texts = (),
    steps: bool = False,
) -> Found: ...
@overload
def derive(
    model: Source,
    moment: int = 1,
    *,
    region: bool = False,
    assume: Texts = (),
    test_functions: Texts = (),
    steps: bool = False,
) -> Derivation: ...
def derive(
    model: Any,
    moment: int = 1,
    *,
    region: bool = False,
    assume: Texts = (),
    test_functions: Texts = (),
    steps: bool = False,
) -> object:
    """The cone, the projection, the limit, the drift equations of a moment, and what they determine.

    ``assume`` adds "symmetric", "independent" or linear equations in the unknowns. To the report, ``region`` adds
    the whole capacity region, ``test_functions`` their equations, and ``steps`` the worked derivations.
    """
    from driftwork.systems.base import Request

    if not isinstance(moment, int) or moment < 1:
        raise DriftworkError(f"The moment must be a whole number from 1 up, not {moment}.")
    return offering(model, "derive").derive(Request(moment, region, texts(assume), texts(test_functions), steps))


def bounds(model: Source, expression: Any, order: int | None = None, *, assume: Texts = (), tail: Any = None) -> Bounds:
    """Bounds on the mean of a polynomial in the scaled queues, such as "q1" or "q1*q2".

    The order is by default the polynomial's degree. ``tail`` is a level whose probability the report bounds.
    """
    return offering(model, "bounds").bounds(expression, order, texts(assume), tail)


def solve(model: Source, tolerance: Any = 0.001, *, moments: Texts = ()) -> Solution:
    """Every queue's mean and second moments, and the law where it has a closed form.

    ``tolerance`` is the relative error asked of estimated means. ``moments`` are further ones for the report.
    """
    return offering(model, "solve").solve(tolerance, texts(moments))


def check(
    model: Source,
    claims: Texts = (),
    *,
    file: str | os.PathLike[str] | None = None,
    define: Mapping[str, str] | None = None,
    assume: Texts = (),
) -> Review:
    """Judge claims, given as plain text or LaTeX, or those in a file of lines, a .tex or a Markdown file.

    ``define`` gives abbreviations, such as ``{"v_1": "eps*E[q1]"}``. One claim that cannot be read is an error;
    among several it is listed.
    """
    from pathlib import Path

    from driftwork.language import drafts

    if bool(texts(claims)) == (file is not None):
        raise DriftworkError("Give either a claim or a file of claims (--file).")
    if file is None:
        entries = [
            e._replace(line=e.line + k) for k, text in enumerate(texts(claims)) for e in drafts.entries(text, "lines")
        ]
    else:
        entries = drafts.read_file(Path(file))
    return offering(model, "check").check(entries, define or {}, texts(assume), file is None and len(entries) == 1)


def counts(dimension: Any, moment: Any = 1, facets: Any = None) -> Counts:
    """The numbers of equations and unknowns, for numbers or symbols. By default the cone is simplicial."""
    from driftwork.drift.counts import count
    from driftwork.language.numbers import Numbers
    from driftwork.results.equations import Counts

    read = Numbers().expression
    given = dimension if facets is None else facets
    return Counts.of(
        count(read(dimension, "The dimension"), read(moment, "The moment"), read(given, "The number of facets"))
    )


def generic(dimension: int, moment: int = 1, facets: int | None = None) -> GenericSystem:
    """The drift equations of a collapse with symbolic covariance, drift and reflection directions."""
    from driftwork.drift.generic import generic_system
    from driftwork.language.numbers import Numbers
    from driftwork.results.equations import Counts, Equation, GenericSystem

    read = Numbers().whole
    given = dimension if facets is None else facets
    found = generic_system(
        read(dimension, "The dimension"), read(moment, "The moment"), read(given, "The number of facets")
    )
    return GenericSystem(Counts.of(found.counts), tuple(map(Equation.of, found.equations)))
