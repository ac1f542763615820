"""Loads near facets of the capacity region: moved onto them if rounding explains the gap, and otherwise warned of.

The cone depends on exactly which facets are tight, so an error in the last digit would change every result.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from flint import fmpq

from driftwork.errors import DriftworkError, brief
from driftwork.exact.linalg import ONE, ZERO, Vector, dot
from driftwork.exact.rounding import Rounded, convergents, evident_fraction, is_firm, onto, tolerance
from driftwork.language.numbers import moved_note
from driftwork.systems.switch.model import Channel, Crossbar, Service, Switched, SwitchModel
from driftwork.systems.switch.region import Mixture, all_facets

NEAR = fmpq(1, 1000)
_NAMED = 3  # facets in one warning
_UNITS = 12  # the rates of a queue that later ones are compared with, and the largest denominator of a ratio

Normal = dict[int, fmpq]  # the nonzero c_i of a facet <c, x> <= 1


def settled(model: Switched) -> Switched:
    """The model with its rounded numbers moved, and its warnings. Whatever is wrong with it is left for ``analyse``."""
    with suppress(DriftworkError):
        if any(model.load):
            model = model if model.structural else _moved(model)
            return replace(model, warnings=_warnings(model.at_typical() if model.structural else model))
    return model


def _level(normal: Normal, load: Sequence[fmpq]) -> fmpq:
    return sum((c * load[i] for i, c in normal.items()), ZERO)


def near_facets(service: Service, load: Vector, within: fmpq, tight: bool = True) -> tuple[fmpq, list[Normal]]:
    """The multiple of the load that is on the boundary, and the facets that it fills to 1 - ``within``, fullest first.

    Unless ``tight``, the facets that it fills exactly may be missing. Queues with no load are left out.
    """
    if isinstance(service, Crossbar):
        multiple, normals = None, [{i: ONE for i in port if load[i]} for port in service.ports().values()]
    else:
        mixture = Mixture(service, load)
        multiple = mixture.multiple
        if len(load) <= 5 and sum(len(options) for _, options in mixture.parts) <= 40:
            rays = [ray for ray, _ in all_facets(service, len(load), True)]
        else:
            # Near a facet, the schedules that are off it get little time. Without them the mixture lies on it.
            main = mixture.main(min(20 * NEAR, 10_000 * within))
            rays = list(mixture.face(main).rays) if tight or len(main) < len(mixture.point) else []
        bounds = [sum((state.probability * dot(state.best(ray), ray) for state in service), ZERO) for ray in rays]
        normals = [{i: c / b for i, c in enumerate(r) if c and load[i]} for r, b in zip(rays, bounds, strict=True) if b]
    levels = [_level(normal, load) for normal in normals]
    multiple = multiple or 1 / max(levels)
    near: list[Normal] = []
    for level, normal in sorted(zip(levels, normals, strict=True), key=lambda pair: -pair[0]):
        if level * multiple < 1 - within:
            break
        if not any(all(other.get(i, ZERO) >= c for i, c in normal.items()) for other in near):  # else x >= 0 implies it
            near.append(normal)
    return multiple, near


def _rates(service: Service) -> list[fmpq]:
    states = () if isinstance(service, Crossbar) else service
    return [x for state in states for options in state.parts for option in options for x in option]


def _moved(model: Switched) -> Switched:
    service, load, notes = model.service, model.load, list(model.notes)
    within = tolerance([*load, *_rates(service)]) * (1 + len(load))
    if within and not isinstance(service, Crossbar) and tolerance(_rates(service)):
        service = _tied(_proportional(service, len(load)), load, within, model.scale_load)
        notes += moved_note(_rates(model.service), _rates(service), "The service rates", "tie exactly")
    if tolerance(load):
        multiple, facets = near_facets(service, load, within)
        if abs(multiple - 1) <= within:
            load = onto(load, [(normal, ONE) for normal in facets]) or load
        if model.scale_load:
            first = facets[0]
            equal = [({i: c.get(i, ZERO) - first.get(i, ZERO) for i in c | first}, ZERO) for c in facets[1:]]
            load = onto(load, equal) or load
        aim = f"{len(facets)} facets" if len(facets) > 1 else "a facet"
        notes += moved_note(model.load, load, "The entries of the load", f"lie exactly on {aim} of the capacity region")
    arrivals = model.arrivals
    if tolerance(arrivals.probabilities):
        multiple = near_facets(service, load, ZERO, False)[0] if model.scale_load else ONE
        arrivals = arrivals.with_mean([multiple * x for x in load])
        what = "The chain's probabilities" if arrivals.chain else "The pmfs"
        notes += moved_note(model.arrivals.probabilities, arrivals.probabilities, what, "have the load as mean")
    direction = load if model.direction == model.load else model.direction
    return replace(model, service=service, load=load, direction=direction, arrivals=arrivals, notes=tuple(notes))


def _proportional(service: tuple[Channel, ...], size: int) -> tuple[Channel, ...]:
    """Rates of one queue that are evidently equal, or simple multiples of each other, are made exactly so."""
    units: list[list[fmpq]] = [[] for _ in range(size)]

    def moved(rate: fmpq, known: list[fmpq]) -> fmpq:
        if is_firm(rate):
            return rate
        for unit in known[:_UNITS]:
            ratio = ONE if rate == unit else evident_fraction(rate / unit, rate.tolerance)
            if ratio and ratio.q <= _UNITS and abs(ratio * unit - rate) <= rate.tolerance * max(ONE, rate):
                return Rounded(ratio * unit, rate.tolerance)
        known.append(rate)
        return rate

    return tuple(
        replace(state, parts=tuple(tuple(tuple(map(moved, x, units)) for x in options) for options in state.parts))
        for state in service
    )


def _tied(service: tuple[Channel, ...], load: Vector, within: fmpq, scaled: bool) -> tuple[Channel, ...]:
    """Schedules that nearly lie on a facet at the load are put on it. Else rounding would split that facet."""
    parts = [(state.probability, options) for state in service for options in state.parts]
    multiple, facets = near_facets(service, load, within)
    reach = [max(option[i] for _, options in parts for option in options) for i in range(len(load))]
    equations: dict[tuple[int, int], list[tuple[Normal, fmpq]]] = {}
    seen = []
    for facet in facets:
        normal = {i: c for i, c in facet.items() if c * reach[i] > within}
        weights = [[_level(normal, option) for option in options] for _, options in parts]
        tied = [[k for k, w in enumerate(row) if w >= max(row) * (1 - within)] for row in weights]
        if (tied, set(normal)) in seen:
            continue
        seen.append((tied, set(normal)))
        # The schedules that cannot move tilt the facet, and the others follow it.
        fixed = [
            [options[k] for k in ks if not tolerance(options[k][i] for i in normal)]
            for ks, (_, options) in zip(tied, parts, strict=True)
        ]
        tilts = [({i: a[i] - group[0][i] for i in normal}, ZERO) for group in fixed for a in group[1:]]
        tilted = onto([Rounded(normal.get(i, ZERO), within) for i in range(len(load))], tilts)
        normal = {i: tilted[i] for i in normal} if tilted else normal
        levels = [_level(normal, (fixed[m] or [options[tied[m][0]]])[0]) for m, (_, options) in enumerate(parts)]
        free = next((m for m, group in enumerate(fixed) if not group), None)
        if free is not None and not scaled and abs(multiple - 1) <= within and not tolerance(load[i] for i in normal):
            # The load cannot come to the facet, so the facet goes to the load.
            levels[free] += (_level(normal, load) - dot((p for p, _ in parts), levels)) / parts[free][0]
        for m, ks in enumerate(tied):
            for k in ks:
                equations.setdefault((m, k), []).append((normal, levels[m]))
    moved = (
        tuple(onto(option, equations.get((m, k), [])) or option for k, option in enumerate(options))
        for m, (_, options) in enumerate(parts)
    )
    return tuple(Channel(state.probability, tuple(next(moved) for _ in state.parts)) for state in service)


def _warnings(model: SwitchModel) -> tuple[str, ...]:
    multiple, facets = near_facets(model.service, model.load, NEAR, False)
    if multiple != 1 and not model.scale_load:
        if abs(multiple - 1) > 2 * NEAR:
            return ()
        cure = _cure(model, multiple) or "Scaling it may reach fewer facets than you mean, and the result would differ."
        return (f"The load misses the boundary of the capacity region by {_percent(1 / multiple)}. {cure}",)
    further = [(c, level) for c in facets if (level := multiple * _level(c, model.load)) != 1]
    if not further:
        return ()
    named = "; ".join(f"{_percent(level)} from {_name(model, c)}" for c, level in further[:_NAMED])
    more = f"; and near {len(further) - _NAMED} more" if len(further) > _NAMED else ""
    cure = _cure(model, further[-1][1]) or "If you mean it to be there, write exact fractions."
    return (
        f"The load is near a further facet of the capacity region, but not on it: {named}{more}. The result is for "
        f"the load as given, and on that facet it would differ. {cure}",
    )


def _cure(model: SwitchModel, level: fmpq) -> str | None:
    """Offers simple fractions about as near to the load as ``level`` is to 1, if they lie on all the near facets."""
    reach = min(NEAR * 2 / 3, 10 * abs(1 - level))
    simple = tuple(next(f for f in convergents(x) if abs(f - x) <= min(reach, x / 50)) for x in model.load)
    if not model.structural and simple != model.load and any(simple) and all(f.q <= 1000 for f in simple):
        multiple, facets = near_facets(model.service, simple, NEAR, False)
        if (multiple == 1 or model.scale_load) and all(multiple * _level(c, simple) == 1 for c in facets):
            return f"If you mean ({brief(', '.join(map(str, simple)), 120)}), write those fractions."
    return None


def _percent(level: fmpq) -> str:
    return f"{float(100 * abs(1 - level)):.2g}%"


def _name(model: SwitchModel, normal: Normal) -> str:
    def shown(x: fmpq) -> str:
        return str(x) if x.q < 10**6 else f"{float(x):.12g}"

    unit = min(normal.values())
    terms = " + ".join(("" if c == unit else f"{shown(c / unit)}*") + f"x{i + 1}" for i, c in normal.items())
    inequality = f"{brief(terms, 120)} <= {shown(1 / unit)}"
    ports = model.service.ports() if isinstance(model.service, Crossbar) else {}
    port = next((name for name, queues in ports.items() if all(i in queues for i in normal)), None)
    return f"{port} ({inequality})" if port else inequality
