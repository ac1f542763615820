"""The public functions that take a model, and those that need none."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar, overload

from driftwork.api.models import load
from driftwork.errors import DriftworkError, brief
from driftwork.sizes import screening

if TYPE_CHECKING:
    from driftwork.model.base import Model
    from driftwork.results.equations import Counts, Derivation, GenericSystem
    from driftwork.results.exact import Bounds, Review, Solution
    from driftwork.results.numeric import Simulation, Verification
    from driftwork.simulation.driver import Effort
    from driftwork.systems.access.results import MeanField, Stability
    from driftwork.systems.base import Request
    from driftwork.systems.switch.chain import Stationary

    Source = Model | str | os.PathLike[str]

COMMANDS = ("derive", "bounds", "solve", "check", "simulate", "stationary", "verify", "stability", "mean_field")
Texts = str | Sequence[str]
Found = TypeVar("Found", covariant=True)


class Unread(NamedTuple):
    """A model that is read only once the command has said what it would refuse."""

    read: Callable[[], Model]


def texts(given: Any) -> list[str]:
    return list(map(str, given if isinstance(given, list | tuple) else [given]))


def offering(model: Source, command: str) -> Any:
    """The model, if the command applies to it."""
    from driftwork.document.blocks import listed
    from driftwork.systems.kinds import KINDS

    found = (
        model.read() if isinstance(model, Unread) else load(model) if isinstance(model, str | os.PathLike) else model
    )
    if not hasattr(found, "cure"):
        raise DriftworkError(f"Expected a model, a file or an example's name, not {brief(repr(model))}.")
    if hasattr(found, command):
        return found
    own = listed([name.replace("_", "-") for name in COMMANDS if hasattr(found, name)])
    kinds = listed([f"'{name}'" for name, kind in KINDS.items() if hasattr(kind.system, command)])
    cure = found.cure if found.kind in KINDS and hasattr(KINDS[found.kind].system, command) else ""
    raise DriftworkError(
        f"{command.replace('_', '-')} does not apply to this model of kind '{found.kind}', which takes {own}. "
        + (cure or f"It is for models of kind {kinds}.")
    )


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
    from driftwork.drift.counts import check_count
    from driftwork.systems.base import Request

    if not isinstance(moment, int) or moment < 1:
        raise DriftworkError(f"The moment must be a whole number from 1 up, not {moment}.")
    with screening(lambda dimension: check_count(dimension, moment)):
        return offering(model, "derive").derive(Request(moment, region, texts(assume), texts(test_functions), steps))


def bounds(model: Source, expression: Any, order: int | None = None, *, assume: Texts = (), tail: Any = None) -> Bounds:
    """Bounds on the mean of a polynomial in the scaled queues, such as "q1" or "q1*q2".

    The order is by default the polynomial's degree. ``tail`` is a level whose probability the report bounds.
    """
    from driftwork.drift.counts import check_count

    with screening(lambda dimension: check_count(dimension, 1)):
        return offering(model, "bounds").bounds(expression, order, texts(assume), tail)


def solve(
    model: Source,
    tolerance: Any = 0.001,
    *,
    moments: Texts = (),
    method: str | None = None,
    symbolic: bool = False,
    transform: Sequence[Any] | None = None,
    seed: int = 0,
    threads: int | None = None,
    scheduler: str | None = None,
) -> Solution:
    """Every queue's mean and second moments, and the law where it has a closed form.

    ``tolerance`` is the relative error asked of estimated means. ``method`` forces "closed-form", "integral", "closure"
    or "monte-carlo". ``symbolic`` asks for formulas. The report adds further ``moments``, and the Laplace ``transform``
    at a point. ``seed``, ``threads`` and ``scheduler`` are for Monte Carlo, as in ``simulate``.
    """
    from driftwork.language.numbers import Numbers
    from driftwork.laws.closure import check_dimension
    from driftwork.laws.moments import Aim

    if not 0 < (relative := float(Numbers().rational(tolerance, "The tolerance"))) < 1:
        raise DriftworkError(f"The tolerance is a relative error between 0 and 1, such as 0.001; not {tolerance}.")
    if not isinstance(seed, int) or seed < 0:
        raise DriftworkError(f"The seed must be a whole number from 0 up, not {seed}.")
    with screening(check_dimension) if method == "closure" else nullcontext():
        return offering(model, "solve").solve(
            Aim(relative, method, symbolic, seed, threads, scheduler, texts(moments), transform)
        )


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
    from driftwork.api.drafts import checked
    from driftwork.language import drafts

    if bool(texts(claims)) == (file is not None):
        raise DriftworkError("Give either a claim or a file of claims (--file).")
    if file is None:
        entries = [
            e._replace(line=e.line + k) for k, text in enumerate(texts(claims)) for e in drafts.entries(text, "lines")
        ]
    else:
        entries = drafts.read_file(Path(file))
    path = None if file is None else Path(file)
    return checked(offering(model, "check"), entries, path, define or {}, texts(assume), lambda x: offering(x, "check"))


def counts(dimension: Any, moment: Any = 1, facets: Any = None) -> Counts:
    """The numbers of equations and unknowns, for numbers or symbols. By default the cone is simplicial."""
    from driftwork.drift.counts import count
    from driftwork.language.numbers import Numbers
    from driftwork.results.equations import Counts

    return Counts.of(count(*_sizes(Numbers().expression, dimension, moment, facets)))


def generic(dimension: int, moment: int = 1, facets: int | None = None) -> GenericSystem:
    """The drift equations of a collapse with symbolic covariance, drift and reflection directions."""
    from driftwork.drift.counts import generic_system
    from driftwork.language.numbers import Numbers
    from driftwork.results.equations import Counts, Equation, GenericSystem

    found = generic_system(*_sizes(Numbers().whole, dimension, moment, facets))
    return GenericSystem(Counts.of(found.counts), tuple(map(Equation.of, found.equations)))


def _sizes(read: Any, dimension: Any, moment: Any, facets: Any) -> tuple[Any, Any, Any]:
    given = dimension if facets is None else facets
    return read(dimension, "The dimension"), read(moment, "The moment"), read(given, "The number of facets")


def simulate(
    model: Source,
    eps: Any = None,
    slots: Any = None,
    *,
    seed: int = 0,
    moment: int = 1,
    rates: Any = None,
    replicas: int | None = None,
    controls: bool = True,
    threads: int | None = None,
    scheduler: str | None = None,
) -> Simulation:
    """Run the real system at the rates load - eps*direction, and estimate the unknowns up to a moment.

    ``slots`` is the total over all replicas. ``controls`` turns control variates on. ``scheduler`` is the
    address of a Dask cluster to use in place of this machine's ``threads``. A network takes no eps. Random access
    runs at ``rates``, or at (1 - eps) times its predicted largest load.
    """
    found = offering(model, "simulate")
    return found.simulate(eps, rates, moment, _effort(slots, replicas, seed, controls, threads, scheduler))


def stationary(model: Source, eps: Any, cut: int | None = None, *, moment: int = 1) -> Stationary:
    """The unknowns at one eps without noise, from the chain in which no queue passes ``cut``."""
    return offering(model, "stationary").stationary(eps, cut, moment)


def verify(
    model: Source,
    eps: Sequence[Any] = (),
    slots: Any = None,
    *,
    seed: int = 0,
    moment: int = 1,
    claims: Texts = (),
    threads: int | None = None,
    scheduler: str | None = None,
) -> Verification:
    """Simulate as eps falls, and test the equations, ``solve`` and ``bounds``, or else the given ``claims``."""
    found = offering(model, "verify")
    return found.verify(texts(eps), moment, texts(claims), _effort(slots, None, seed, True, threads, scheduler))


def _effort(
    slots: Any, replicas: int | None, seed: int, controls: bool, threads: int | None, scheduler: str | None
) -> Effort:
    from driftwork.simulation.driver import Effort
    from driftwork.simulation.replicas import Workers

    return Effort.read(slots, replicas, seed, controls, Workers(threads, scheduler))


def stability(model: Source, rates: Any = None) -> Stability:
    """The largest stable multiple of a random-access model's direction, or of the given rates."""
    return offering(model, "stability").stability(rates)


def mean_field(
    model: Source, rates: Any = None, *, time: Any = 100, start: int = 0, cut: int | None = None
) -> MeanField:
    """The mean-field equations and, with rates, their fixed points and the trajectory from ``start`` packets each."""
    return offering(model, "mean_field").mean_field(rates, time, start, cut)
