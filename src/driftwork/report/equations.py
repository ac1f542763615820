"""Reports of equations and their counts, with or without a model."""

from collections.abc import Iterator, Sequence
from typing import Any

from driftwork.document import notation
from driftwork.document.blocks import Block, Code, Display, Heading, Math, Paragraph, Table, omitted, plural
from driftwork.drift.counts import Counts, GenericSystem
from driftwork.drift.equation import Determined, Equation
from driftwork.drift.system import DriftSystem
from driftwork.exact.forms import Form
from driftwork.limit.unknowns import CONSTANT
from driftwork.report import formulas

SUMMARY_EQUATIONS = 21
SUMMARY_TERMS = 500


def size_of(equation: Equation) -> int:
    return sum(
        len(x.terms) if isinstance(x, Form) else 1 for side in (equation.left, equation.right) for x in side.values()
    )


def equation_blocks(equation: Equation, full: bool = True) -> Iterator[Block]:
    if equation.function is not None:
        function = formulas.polynomial(equation.function, all(u.scaled for u in equation.left))
        if function.parts:
            yield from (Paragraph("The test function"), Display([function]), Paragraph("gives"))
        else:
            yield Paragraph("From ", notation.same("V = ") + function, ":")
    if isinstance(equation, Determined):
        assumed = any(label.startswith("A") for label in equation.weights or {})
        status = equation.status + ", under the assumptions" * assumed
        total = notation.joined(notation.weighted_labels(equation.weights or {}))
        if len(total.text) < 60:
            yield Paragraph("From ", total, f" ({status}):")
        else:
            yield from (Paragraph("The sum of equations"), Display([total]), Paragraph(f"gives ({status})"))
    yield formulas.equation(equation)


def equation_list(equations: Sequence[Equation], full: bool) -> Iterator[Block]:
    """All the equations, or for a large system those few that are short."""
    shown = list(equations)
    if not full and (len(shown) > SUMMARY_EQUATIONS or sum(map(size_of, shown)) > SUMMARY_TERMS):
        shown = [equation for equation in shown[:3] if size_of(equation) <= SUMMARY_TERMS // 6]
    for equation in shown:
        yield from equation_blocks(equation)
    if hidden := len(equations) - len(shown):
        yield omitted(plural(hidden, "equation") + (" is" if hidden == 1 else " are"))


def assumption_blocks(system: DriftSystem, full: bool) -> Iterator[Block]:
    if system.symmetries == []:
        yield Paragraph(
            "Symmetry adds nothing: no relabelling of the queues keeps the cone, the drift and the covariance. "
            "Variances with different names count as different; for equal ones write ",
            Code('variance = "sigma^2"'), ".",
        )  # fmt: skip
    for source in dict.fromkeys(system.assumed.values()):
        added = [system.by_label[label] for label, text in system.assumed.items() if text == source]
        if source == "symmetric":
            moves = "; ".join(" ".join(str(i + 1) for i in image) for image in (system.symmetries or [])[:4])
            more = " and others" * (len(system.symmetries or []) > 4)
            yield Paragraph(f"Assumed: symmetry under the relabellings that take 1, 2, ... to {moves}{more}.")
        else:
            yield Paragraph(
                f"This is {source}:"
                if source.startswith("a consequence")
                else "Assumed: independence."
                if source == "independent"
                else "Assumed:"
            )
        yield from equation_list(added, full)


def assumption_data(system: DriftSystem) -> list[dict[str, Any]]:
    return [equation_data(system.by_label[label]) | {"source": text} for label, text in system.assumed.items()]


def equation_data(equation: Equation) -> dict[str, Any]:
    source = equation.function
    data: dict[str, Any] = {"label": equation.label} if equation.label else {}
    if source is not None:
        data["test_function"] = formulas.polynomial(source).text
    data["coefficients"] = {str(unknown): str(value) for unknown, value in equation.terms()}
    data["constant"] = str(equation.right.get(CONSTANT, 0))
    if isinstance(equation, Determined):
        data["combination"] = {str(unknown): str(value) for unknown, value in equation.left.items()}
        data["value"] = (
            data["constant"]
            if equation.right.keys() <= {CONSTANT}
            else notation.joined(notation.signed(formulas.combination(equation.right))).text
        )
        data["multipliers"] = {label: str(value) for label, value in (equation.weights or {}).items()}
    return data | {"status": equation.status}


def counts_comparison(counts: Counts) -> Paragraph:
    if counts.simplicial_unknowns == counts.unknowns:
        return Paragraph("The count of unknowns agrees with section 5.3 of the paper, which assumes a simplicial cone.")
    return Paragraph(
        "Section 5.3 of the paper, as transcribed, counts ",
        notation.value_of(counts.simplicial_unknowns),
        " unknowns. It takes one facet for each dimension, which holds for simplicial cones only; this cone has ",
        notation.value_of(counts.facets),
        " facets in dimension ",
        notation.value_of(counts.dimension),
        ".",
    )


def counts_blocks(counts: Counts, full: bool = True) -> Iterator[Block]:
    d, m, f = map(notation.value_of, (counts.dimension, counts.moment, counts.facets))
    yield Paragraph("Moment ", m, ", dimension ", d, ", facets ", f, " (derived):")
    rows = {
        "equations": counts.equations,
        "new unknowns": counts.unknowns,
        "of which interior": counts.interior_unknowns,
        "of which on the boundary": counts.boundary_unknowns,
        "unknowns if simplicial": counts.simplicial_unknowns,
    }
    yield Table(["", "count"], [[name, notation.value_of(value)] for name, value in rows.items()])
    yield counts_comparison(counts)


def counts_data(counts: Counts) -> dict[str, Any]:
    keys = "dimension moment facets equations unknowns interior_unknowns boundary_unknowns simplicial_unknowns"
    values = {key: getattr(counts, key) for key in keys.split()}
    data = {key: int(value) if value.is_Integer else str(value) for key, value in values.items()}
    return data | ({} if counts.rank is None else {"rank": counts.rank}) | {"status": "derived"}


def generic_blocks(system: GenericSystem, full: bool) -> Iterator[Block]:
    dimension = system.counts.dimension
    yield Heading(f"The generic collapse of dimension {dimension} (derived)", 1)
    yield Paragraph(
        "The limit has drift ", Math("-theta", r"-\theta"), " and covariance ", notation.symbol("Gamma"),
        f". For k up to {dimension}, facet k is ", Math("q_k = 0", "q_k = 0"), ", and each unit of the service ",
        Math("u_k", "u_k"), " lost there moves coordinate i by ", Math("r_k_i", "r_{k,i}"), ".",
    )  # fmt: skip
    if system.counts.facets > dimension:
        plane = Math("q1 = c_k_2*q2 + c_k_3*q3 + ...", r"q_1 = c_{k,2} q_2 + c_{k,3} q_3 + \dots")
        yield Paragraph("Each further facet k is ", plane, ", with lost service ", Math("y_k", "y_k"), ".")
    yield from equation_list(system.equations, full)
    yield from counts_blocks(system.counts)


def generic_data(system: GenericSystem) -> dict[str, Any]:
    return {"counts": counts_data(system.counts), "equations": list(map(equation_data, system.equations))}
