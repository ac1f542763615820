"""Reports of the formulas for random access: throughputs and the mean field."""

from collections.abc import Iterator
from typing import Any

import sympy

from driftwork.document import notation
from driftwork.document.blocks import (
    Block,
    Code,
    Display,
    Heading,
    Inline,
    Math,
    Paragraph,
    Table,
    listed,
    omitted,
    plural,
)
from driftwork.document.notation import expression, relation, same, symbol
from driftwork.document.result import strings
from driftwork.exact.cones import members
from driftwork.systems.access.meanfield import MeanField, share
from driftwork.systems.access.model import RandomAccess
from driftwork.systems.access.throughput import Throughputs, indexed

SUMMARY_CLASSES = 12
APPROXIMATION = (
    "The decoupled region of Bordenave, McDonald and Proutière becomes exact as the classes grow large, with attempt "
    "probabilities and rates of order 1/N. Otherwise it is an approximation, and not a bound; but it is exact where "
    "each connected group is one user, two users, or identical users who all interfere."
)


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
        yield Paragraph(
            "Classes and their nodes: " + "; ".join(f"{v} is {x}" for v, x in enumerate(model.labels, 1)) + "."
        )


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


def _in_shares(value: sympy.Expr) -> Math:
    def spelled(text: str) -> str:
        return text.replace(r"\mathrm{km1}", "k-1").replace(r"\mathrm{kp1}", "k+1")

    def respelled(math: Math) -> Math:
        text = math.text.replace("_km1", "_(k-1)").replace("_kp1", "_(k+1)")
        return Math(text, spelled(math.latex), list(map(respelled, math.parts)))

    return respelled(expression(value))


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
            yield relation(
                [Math(f"d{name.text}/dt", rf"\frac{{d {name.latex}}}{{dt}}")],
                "=",
                [_in_shares(result.derivative(v, k))],
            )
    yield Heading("Fixed points")
    yield Paragraph(
        "At rest each queue is geometric, and ",
        Math("G*exp(-G)", "G e^{-G}"),
        " is the total rate. By Lambert's W, G is one of",
    )
    yield Display(notation.separated(list(map(expression, result.candidates))))
    yield Paragraph(
        "A root counts if it is real and leaves every occupancy below 1. The first attracts; the second repels."
    )
    if result.fixed_points:
        rows = [
            [
                f"{float(point.activity):.10g}",
                "stable" if point.stable else "unstable",
                ", ".join(f"{float(x):.6g}" for x in point.occupancy[:6]),
            ]
            for point in result.fixed_points
        ]
        yield Table(["G", "", "occupancies"], rows)
    elif result.fixed_points is not None:
        yield Paragraph("At these rates there is none, and the queues grow.")
    if result.max_load is not None:
        yield Paragraph(
            "Every start leads to the stable point below this multiple of the direction, per user and slot:"
        )
        yield relation(
            [Math("t*", "t^{*}")], "=", [expression(result.max_load)], "~", [notation.estimate(float(result.max_load))]
        )
    if path := result.trajectory:
        yield Heading("Trajectory (numerical)")
        yield Table(
            ["time", "G", "longest mean queue"],
            [
                [f"{x:.8g}" for x in (path.times[k], path.activity[k], path.queues[:, k].max())]
                for k in range(0, 201, 40)
            ],
        )
        yield Paragraph(f"Queues are cut at {path.cut}, where the mass is at most {path.mass_at_cut:.2g}.")
    else:
        yield Paragraph("With numbers, and ", Code("--rates"), ", the fixed points and a trajectory follow.")


def field_data(result: MeanField) -> dict[str, Any]:
    path, classes = result.trajectory, range(1, result.model.size + 1)
    return {
        "title": result.model.title,
        "status": result.status,
        **{key: strings(getattr(result, key)) for key in ("fractions", "attempt", "rates", "candidates")},
        "G": str(result.activity),
        "derivatives": {str(share(v, k)): str(result.derivative(v, k)) for v in classes for k in (0, "k")},
        "max_load": None if result.max_load is None else str(result.max_load),
        "fixed_points": result.fixed_points
        and [
            {"G": float(p.activity), "occupancy": list(map(float, p.occupancy)), "stable": p.stable}
            for p in result.fixed_points
        ],
        "trajectory": path
        and {
            "times": path.times.tolist(),
            "G": path.activity.tolist(),
            "queues": path.queues.tolist(),
            "cut": path.cut,
            "mass_at_cut": path.mass_at_cut,
        },
    }
