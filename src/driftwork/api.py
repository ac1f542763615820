"""The public functions. Each imports what it needs when called, so that ``import driftwork`` is quick."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from driftwork.errors import DriftworkError, brief

if TYPE_CHECKING:
    from driftwork.checking.review import Review
    from driftwork.drift.counts import Counts
    from driftwork.drift.generic import GenericSystem
    from driftwork.models.model import Model
    from driftwork.numeric.chain import Stationary
    from driftwork.numeric.simulation import Simulation
    from driftwork.numeric.verification import Verification
    from driftwork.solving.bounds import Bounds
    from driftwork.solving.solution import Solution

    Source = Model | str | os.PathLike[str]


def load(source: str | os.PathLike[str], values: Mapping[Any, Any] | None = None, *, scale_load: bool = False) -> Any:
    """Read a model file, or the bundled example of that name.

    ``values`` fixes symbols, as in ``{"sigma1": "1/2", "sigma2^2": 3}``. ``scale_load`` replaces the load
    by its multiple on the boundary of the capacity region.
    """
    from driftwork.files import models

    return models.load(source, values, scale_load)


def examples() -> dict[str, str]:
    """The text of each bundled model file, by name."""
    from driftwork.files import models

    return models.examples()


def switch(ports: Any, **keys: Any) -> Model:
    """An input-queued switch with ``ports`` = N or (inputs, outputs).

    Here and in the other constructors, ``keys`` are those of a model file. The keys of ``[arrivals]`` may be
    given directly, and ``values`` fixes symbols: ``switch(2, variance="1/4")``.
    """
    return _model("switch", ports=ports, **keys)


def schedules(schedules: Any = None, **keys: Any) -> Model:
    """A system given by its maximal schedules, or by ``channel=[{"probability": ..., "schedules": ...}]``."""
    return _model("schedules", schedules=schedules, **keys)


def conflict_graph(graph: Any = None, **keys: Any) -> Model:
    """Links that interfere: a networkx graph, a graph file, or ``links=`` and ``conflicts=``."""
    return _model("conflict-graph", graph=graph, **keys)


def parallel_servers(compatible: Any, **keys: Any) -> Model:
    """Servers and job types: for each server the types it can serve, or a bipartite networkx graph."""
    return _model("parallel-servers", compatible=compatible, **keys)


def network(arrival_rates: Any, service_rates: Any, routing: Any = None, **keys: Any) -> Model:
    """An open network of single-server queues in continuous time."""
    return _model("network", arrival_rates=arrival_rates, service_rates=service_rates, routing=routing, **keys)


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
    from driftwork.models.family import SwitchFamily

    if not isinstance(moment, int) or moment < 1:
        raise DriftworkError(f"The moment must be a whole number from 1 up, not {moment}.")
    if isinstance(found := _any_model(model), SwitchFamily) and not (region or assume or test_functions or steps):
        from driftwork.drift.family import FamilyDerivation

        _with_report("family")
        return FamilyDerivation(found, moment)
    _with_report("derivation")
    make_system, model = system_of, _loaded(found)
    if assume:
        from driftwork.solving.assumptions import assuming

        make_system = partial(assuming, texts=_texts(assume), order=moment)
    result = Equations(model, moment, make_system) if model.stations else Derivation(model, moment, region, make_system)
    result._add_to_report(_texts(test_functions), steps)
    return result


def bounds(
    model: Source, expression: Any, order: int | None = None, *, assume: str | Sequence[str] = (), tail: Any = None
) -> Bounds:
    """Bounds on the mean of a polynomial in the scaled queues, such as "q1" or "q1*q2".

    The order is by default the polynomial's degree. ``tail`` is a level whose probability the report bounds.
    """
    from driftwork.solving.bounds import Bounds

    _with_report("bounds")
    return Bounds(_typical(model), expression, order, _texts(assume), tail)


def solve(model: Source, tolerance: Any = 0.001, *, moments: str | Sequence[str] = ()) -> Solution:
    """Every queue's mean and second moments, and the law where it has a closed form.

    ``tolerance`` is the relative error asked of estimated means. ``moments`` are further ones for the report.
    """
    from driftwork.solving.solution import Solution

    _with_report("solution")
    return Solution(_typical(model), tolerance, _texts(moments))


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
    from driftwork.files.text import read_text
    from driftwork.language import drafts

    _with_report("review")
    if bool(_texts(claims)) == (file is not None):
        raise DriftworkError("Give either a claim or a file of claims (--file).")
    if file is None:
        texts = _texts(claims)
        entries = [e._replace(line=e.line + k) for k, text in enumerate(texts) for e in drafts.entries(text, "lines")]
    else:
        entries = drafts.entries(read_text(Path(file)), drafts.LAYOUTS.get(Path(file).suffix.lower(), "lines"))
    return Review(_loaded(model), entries, define or {}, _texts(assume), file is None and len(entries) == 1)


def simulate(
    model: Source,
    eps: Any = None,
    slots: Any = None,
    *,
    seed: int = 0,
    moment: int = 1,
    replicas: int | None = None,
    controls: bool = True,
    threads: int | None = None,
    scheduler: str | None = None,
) -> Simulation:
    """Run MaxWeight at the rates load - eps*direction, and estimate the unknowns up to a moment.

    ``slots`` is the total over all replicas. ``controls`` turns control variates on. ``scheduler`` is the
    address of a Dask cluster to use in place of this machine's ``threads``.
    """
    from driftwork.numeric.replicas import Workers
    from driftwork.numeric.setting import Setting, read_eps
    from driftwork.numeric.simulation import Effort, Simulation

    _with_report("numeric")
    setting, effort = (
        Setting(_typical(model)),
        Effort.read(slots, replicas, seed, controls, Workers(threads, scheduler)),
    )
    if setting.model.stations:
        from driftwork.numeric.network import NetworkSimulation

        _at_own_load(eps)
        return NetworkSimulation(setting, setting.unknowns(moment), effort)
    return Simulation(setting, read_eps(eps), setting.unknowns(moment), effort)


def stationary(model: Source, eps: Any, cut: int | None = None, *, moment: int = 1) -> Stationary:
    """The unknowns at one eps without noise, from the chain in which no queue passes ``cut``."""
    from driftwork.language.numbers import Numbers
    from driftwork.numeric.chain import Stationary
    from driftwork.numeric.setting import Setting, read_eps

    _with_report("numeric")
    setting, length = Setting(_typical(model)), None if cut is None else Numbers().whole(cut, "The cut")
    return Stationary(setting, read_eps(eps), setting.unknowns(moment), length)


def verify(
    model: Source,
    eps: Sequence[Any] = (),
    slots: Any = None,
    *,
    seed: int = 0,
    moment: int = 1,
    claims: str | Sequence[str] = (),
    threads: int | None = None,
    scheduler: str | None = None,
) -> Verification:
    """Simulate as eps falls, and test the equations, ``solve`` and ``bounds``, or else the given ``claims``."""
    from driftwork.numeric.replicas import Workers
    from driftwork.numeric.setting import Setting, read_eps
    from driftwork.numeric.simulation import Effort
    from driftwork.numeric.verification import Verification

    _with_report("numeric")
    effort = Effort.read(slots, None, seed, True, Workers(threads, scheduler))
    if (setting := Setting(_typical(model))).model.stations:
        from driftwork.numeric.network import NetworkVerification

        _at_own_load(eps)
        return NetworkVerification(setting, moment, _texts(claims), effort)
    return Verification(setting, list(map(read_eps, _texts(eps))), moment, _texts(claims), effort)


def counts(dimension: Any, moment: Any = 1, facets: Any = None) -> Counts:
    """The numbers of equations and unknowns, for numbers or symbols. By default the cone is simplicial."""
    from driftwork.drift.counts import count
    from driftwork.language.numbers import Numbers

    _with_report("equations")
    read = Numbers().expression
    given = dimension if facets is None else facets
    return count(read(dimension, "The dimension"), read(moment, "The moment"), read(given, "The number of facets"))


def generic(dimension: int, moment: int = 1, facets: int | None = None) -> GenericSystem:
    """The drift equations of a collapse with symbolic covariance, drift and reflection directions."""
    from driftwork.drift.generic import generic_system
    from driftwork.language.numbers import Numbers

    _with_report("equations")
    read = Numbers().whole
    given = dimension if facets is None else facets
    return generic_system(
        read(dimension, "The dimension"), read(moment, "The moment"), read(given, "The number of facets")
    )


def _at_own_load(eps: Any) -> None:
    if eps:
        raise DriftworkError("This kind of model runs at its own rates; leave out eps.")


def _texts(given: Any) -> list[str]:
    return list(map(str, given if isinstance(given, list | tuple) else [given]))


def _with_report(name: str) -> None:
    """Importing a report module teaches its results to display themselves."""
    import_module(f"driftwork.report.{name}")


def _any_model(model: Source) -> Any:
    if isinstance(model, str | os.PathLike):
        return load(model)
    if not hasattr(model, "kind"):
        raise DriftworkError(f"Expected a model, a file or an example's name, not {brief(repr(model))}.")
    return model


def _loaded(model: Source) -> Model:
    """A model of queues whose number is known."""
    from driftwork.models.model import Model

    if not isinstance(found := _any_model(model), Model):
        raise DriftworkError("This needs a switch of a given size. Give its symbols values, as in --set N=3.")
    return found


def _typical(model: Source) -> Model:
    from driftwork.models.build import at_typical

    return at_typical(_loaded(model))


def _model(kind: str, values: Mapping[Any, Any] | None = None, **keys: Any) -> Any:
    from driftwork.files.models import from_description
    from driftwork.models.arrivals import KEYS

    given = {key: value for key, value in keys.items() if value is not None}
    direct: Sequence[str] = [key for key in KEYS if key in given and "arrivals" not in given]
    if direct:
        given["arrivals"] = {key: given.pop(key) for key in direct}
    return from_description({"kind": kind, **given}, values)
