"""The reports of the formulas for random access: throughputs, the mean field and stability."""

from collections.abc import Iterator, Sequence
from typing import Any

import sympy

from driftwork.document import blocks, notation
from driftwork.document.blocks import Block, Display, Heading, Inline, Math, Paragraph, Table, listed, omitted, plural
from driftwork.document.notation import expression, relation, same, symbol
from driftwork.document.result import strings
from driftwork.exact.cones import members
from driftwork.exact.linalg import from_sympy
from driftwork.systems.access.meanfield import MeanField, share
from driftwork.systems.access.model import RandomAccess
from driftwork.systems.access.stability import Stability
from driftwork.systems.access.throughput import Throughputs, indexed

SUMMARY_CLASSES = 12
APPROXIMATION = (
    "The decoupled region of Bordenave, McDonald and Proutière becomes exact as the classes grow large, with attempt "
    "probabilities and rates of order 1/N. Otherwise it is an approximation, and not a bound; but it is exact where "
    "each connected group is one user, two users, or identical users who all interfere."
)
LOAD = Math("t*", "t^{*}")


def model_blocks(model: RandomAccess, full: bool) -> Iterator[Block]:
    yield Paragraph(
        f"Random access by {plural(sum(model.users), 'user')} in {model.size} class{'es' * (model.size > 1)}. A "
        f"packet takes ",
        same("L = ") + expression(model.packet_slots), " and a collision ",
        Math("Lc = ", "L_c = ") + expression(model.collision_slots), " slots. ", "All interfere." * model.is_complete,
    )  # fmt: skip
    if not model.is_complete and (full or model.size <= SUMMARY_CLASSES):
        pairs = [f"{v + 1}-{w + 1}" for v, mask in enumerate(model.neighbours) for w in members(mask) if v < w]
        yield Paragraph(f"These classes interfere: {listed(pairs) or 'none'}.")
    if model.labels:
        nodes = "; ".join(f"{v} is {x}" for v, x in enumerate(model.labels, 1))
        yield Paragraph(f"Classes and their nodes: {nodes}.")


def throughput_page(result: Throughputs, full: bool) -> Iterator[Block]:
    model = result.model
    theorem = {(True, True): 1, (True, False): 2, (False, True): 3}.get((model.is_complete, model.has_unit_packets), 4)
    yield Heading(model.title, 1)
    yield from model_blocks(model, full)
    yield Heading(f"Throughputs (derived; the form of Theorem {theorem})")
    yield Paragraph(
        "A clear user of class v is backlogged with probability ", Math("rho_v", r"\rho_v"),
        ", and so starts with probability ", Math("x_v", "x_v"), ":",
    )  # fmt: skip
    starts = zip(result.starts, result.occupancy, model.attempt, strict=True)
    yield Display(notation.separated([expression(x) + same(" = ") + expression(rho * p) for x, rho, p in starts]))
    names = indexed("gamma", model.size)
    if model.has_unit_packets:
        yield Paragraph("Each user's throughput is")
        yield from (
            relation([expression(g)], "=", [expression(x)]) for g, x in zip(names, result.in_starts, strict=True)
        )
    else:
        odds, busy = same("y_v = x_v/(1 - x_v)"), Math("b_v = (1 + y_v)**n - 1", "b_v = (1 + y_v)^n - 1")
        several: list[Inline] = [" and, for a class of n users, ", busy] if max(model.users) > 1 else []
        gamma = Math("gamma_v = y_v*Z_v/Z", r"\gamma_v = y_v Z_v / Z")
        yield Paragraph("With ", odds, *several, ", each user's throughput is ", gamma, ", where")
        for name, value in zip(["Z", *map(str, indexed("Z", model.size))], result.sums, strict=True):
            yield relation([symbol(name)], "=", [expression(value)])
    yield Heading("Boundary of the region")
    yield Paragraph(
        "Class j saturates on the surface ", Math("lambda = gamma(rho)", r"\lambda = \gamma(\rho)"), " with ",
        Math("rho_j = 1", r"\rho_j = 1"), " and the other occupancies from 0 to 1.",
    )  # fmt: skip
    if full or (model.size <= 3 and model.has_unit_packets):
        for j, surface in enumerate(result.surfaces, 1):
            yield Paragraph(f"For class {j}:")
            yield from (relation([symbol(f"lambda{v}")], "=", [expression(x)]) for v, x in enumerate(surface, 1))
    else:
        yield omitted("Their formulas are")
    for lead, part in zip(("The two users are stable exactly if", "or"), result.region_parts, strict=False):
        yield Paragraph(lead)
        yield from (relation([expression(item.lhs)], "<", [expression(item.rhs)]) for item in part)
    yield Paragraph(APPROXIMATION)


def throughput_data(result: Throughputs) -> dict[str, Any]:
    return {
        "title": result.model.title,
        "kind": result.model.kind,
        "labels": result.model.labels,
        "status": result.status,
        "occupancy": strings(result.occupancy),
        "throughputs": strings(result.throughputs),
        "surfaces": [strings(surface) for surface in result.surfaces],
        "region": [list(map(notation.condition_text, part)) for part in result.region_parts] or None,
    }


def _in_shares(math: Math) -> Math:
    text = math.text.replace("_km1", "_(k-1)").replace("_kp1", "_(k+1)")
    latex = math.latex.replace(r"\mathrm{km1}", "k-1").replace(r"\mathrm{kp1}", "k+1")
    return Math(text, latex, list(map(_in_shares, math.parts)))


def field_page(result: MeanField, full: bool) -> Iterator[Block]:
    model = result.model
    yield Heading(f"{model.title}: mean field (derived)", 1)
    yield Paragraph(
        f"Time is in units of N = {sum(model.users)} slots, and attempt probabilities and rates are multiplied by N. ",
        Math("Q_v_k", "Q_{v,k}"), " is the share of class v with k packets. As N grows, an attempt succeeds with "
        "probability ",
        Math("exp(-G)", "e^{-G}"), ", where",
    )  # fmt: skip
    yield relation([same("G")], "=", [expression(result.activity)])
    yield Paragraph("Packets arrive and leave one at a time, so for k from 1 up")
    for v in range(1, (model.size if full else min(model.size, SUMMARY_CLASSES)) + 1):
        for k in (0, "k"):
            name = expression(share(v, k))
            slope = Math(f"d{name.text}/dt", rf"\frac{{d {name.latex}}}{{dt}}")
            yield relation([slope], "=", [_in_shares(expression(result.derivative(v, k)))])
    yield Heading("Fixed points")
    rate = Math("G*exp(-G)", "G e^{-G}")
    yield Paragraph("At rest each queue is geometric, and ", rate, " is the total rate. By Lambert's W, G is one of")
    yield Display(notation.separated(list(map(expression, result.candidates))))
    yield Paragraph(
        "A root counts if it is real and leaves every occupancy below 1. The first attracts; the second repels."
    )
    if result.fixed_points:
        rows = []
        for point in result.fixed_points:
            occupancies = ", ".join(f"{float(x):.6g}" for x in point.occupancy[:6])
            rows.append([f"{float(point.activity):.10g}", "stable" if point.stable else "unstable", occupancies])
        yield Table(["G", "", "occupancies"], rows)
    elif result.fixed_points is not None:
        yield Paragraph("At these rates there is none, and the queues grow.")
    if result.max_load is not None:
        yield Paragraph(
            "Every start leads to the stable point below this multiple of the direction, per user and slot:"
        )
        yield relation([LOAD], "=", [expression(result.max_load)], "~", [notation.estimate(float(result.max_load))])
    if path := result.trajectory:
        yield Heading("Trajectory (numerical)")
        samples = ((path.times[k], path.activity[k], path.queues[:, k].max()) for k in range(0, 201, 40))
        yield Table(["time", "G", "longest mean queue"], [[f"{x:.8g}" for x in sample] for sample in samples])
        yield Paragraph(f"Queues are cut at {path.cut}, where the mass is at most {path.mass_at_cut:.2g}.")
    else:
        yield Paragraph("With numbers, and ", blocks.Code("--rates"), ", the fixed points and a trajectory follow.")


def field_data(result: MeanField) -> dict[str, Any]:
    path, classes = result.trajectory, range(1, result.model.size + 1)
    points = [
        {"G": float(p.activity), "occupancy": list(map(float, p.occupancy)), "stable": p.stable}
        for p in result.fixed_points or ()
    ]
    course = {"times": path.times.tolist(), "G": path.activity.tolist(), "queues": path.queues.tolist()} if path else {}
    return {
        "title": result.model.title,
        "status": result.status,
        **{key: strings(getattr(result, key)) for key in ("fractions", "attempt", "rates", "candidates")},
        "G": str(result.activity),
        "derivatives": {str(share(v, k)): str(result.derivative(v, k)) for v in classes for k in (0, "k")},
        "max_load": None if result.max_load is None else str(result.max_load),
        "fixed_points": result.fixed_points and points,
        "trajectory": path and course | {"cut": path.cut, "mass_at_cut": path.mass_at_cut},
    }


def _sides(value: sympy.Expr) -> list[Sequence[Math] | str]:
    """A fraction of many digits is shown as a decimal alone."""
    rounded: list[Sequence[Math] | str] = ["~", [notation.estimate(float(value), 10)]]
    return ["=", [notation.expression(value)], *rounded[: 2 * (value.q > 1)]] if _is_short(value) else rounded


def _is_short(value: sympy.Expr) -> bool:
    return value.is_Rational and max(abs(value.p), value.q) < 10**24


def _cell(value: sympy.Expr) -> Math:
    return notation.same(str(value)) if _is_short(value) and value.q < 10**7 else notation.estimate(float(value))


def _verdict(result: Stability, margin: float) -> str:
    predicted = "" if result.exact else "predicted to be "
    share = f"{margin:.3%}" if margin > 1e-5 else f"{100 * margin:.2g}%"
    return {
        "stable": f"These rates are {predicted}stable: they could grow by {share}.",
        "unstable": f"These rates are {predicted}unstable: they must shrink by more than {share}.",
        "boundary": f"These rates are {predicted}on the boundary of the region, and so not stable.",
    }.get(
        str(result.verdict),
        "It cannot be told whether these rates are stable: they are within numerical error of the predicted boundary.",
    )


def stability_page(result: Stability, full: bool) -> Iterator[Block]:
    model = result.model
    yield Heading(f"{model.title}: stability ({result.status})", 1)
    yield from model_blocks(model, full)
    if result.margin is not None:
        yield Paragraph(_verdict(result, abs(float(result.margin))))
    yield Paragraph(f"The largest stable multiple of the {'rates' if result.rates else 'direction'} is")
    yield relation([LOAD], *_sides(result.max_load))
    first = result.saturated[:SUMMARY_CLASSES]
    yield Paragraph(
        f"That is a total of {float(result.total_rate):.6g} packets a slot. Saturated there: "
        f"class{'es' * (len(first) > 1)} "
        f"{listed([*first, 'others'] if len(first) < len(result.saturated) else first)}."
    )
    columns = {"users": list(map(sympy.Integer, model.users)), "attempt": model.attempt, "direction": model.direction}
    columns |= {"occupancy at t*": result.occupancy}
    columns |= {"at the rates": result.occupancy_at_rates} if result.occupancy_at_rates else {}
    columns |= {"best attempt": result.best[1]} if result.best else {}
    shown = model.size if full else min(model.size, SUMMARY_CLASSES)
    rows: list[list[Inline]] = [[str(v + 1), *(_cell(column[v]) for column in columns.values())] for v in range(shown)]
    yield Table(["class", *columns], rows)
    if shown < model.size:
        yield omitted("The other classes are")
    if result.occupancy_at_rates:
        yield Paragraph(
            "The occupancies at the rates are those reached from empty queues; below 1 they do not prove stability."
        )
    if result.best:
        yield Paragraph(f"The best attempt probabilities would carry a multiple of {result.best[0]:.10g}.")
    yield from (Paragraph("Warning: " + warning) for warning in result.warnings)
    if result.warnings and result.surface_load is not None and result.edge_load is not None:
        yield Paragraph("The ray meets the saturated surfaces at, and leaves what any occupancies can carry at,")
        yield relation([Math("t_B", "t_B")], *_sides(result.surface_load))
        yield relation([Math("t_E", "t_E")], *_sides(result.edge_load))
    yield Paragraph(APPROXIMATION + (" So here it is exact." if result.exact else " Here it is an approximation."))


def _spelled(value: Any) -> Any:
    """FLINT prints numbers of any length, which Python does not."""
    if isinstance(value, tuple):
        return list(map(_spelled, value))
    return None if value is None else str(from_sympy(value)) if value.is_Rational else float(value)


def stability_data(result: Stability) -> dict[str, Any]:
    values = "max_load occupancy total_rate surface_load edge_load rates margin occupancy_at_rates".split()
    return {
        "title": result.model.title,
        "labels": result.model.labels,
        **{key: _spelled(getattr(result, key)) for key in values},
        **{key: getattr(result, key) for key in "status saturated exact stable verdict warnings".split()},
        "best": result.best and {"max_load": result.best[0], "attempt": list(map(float, result.best[1]))},
    }
