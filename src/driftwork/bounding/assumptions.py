"""Equations that the user adds to the drift equations, labelled A1, A2, ..."""

from collections.abc import Collection, Sequence

from driftwork.bounding.linear import LinearProgram, lattice_bounds
from driftwork.drift import symmetry
from driftwork.drift.equation import Combination
from driftwork.drift.reading import in_unknowns, written_sides
from driftwork.drift.system import DriftSystem, scaled, split, system_of
from driftwork.errors import DriftworkError, brief, suggestion
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, accumulate, independent_rows, rows_of, sparse_matrix
from driftwork.language.claims import read_claim
from driftwork.limit.unknowns import CONSTANT
from driftwork.model.queues import Queues
from driftwork.sizes import require

KEYWORDS = ("symmetric", "independent")


def assuming(model: Queues, texts: Sequence[str], order: int) -> DriftSystem:
    """The model's system with the assumptions added. Symmetry is spelled out up to ``order``."""
    texts = list(dict.fromkeys(text.strip() for text in texts))
    system = _build(model, texts, order)
    if texts and (reason := _contradiction(model, system)):
        # Drop whichever are not needed for the contradiction.
        for text in list(texts):
            rest = [other for other in texts if other != text]
            if rest and (found := _contradiction(model, _build(model, rest, order))):
                texts, reason = rest, found
        named = " and ".join(f"'{brief(text, 80)}'" for text in texts)
        raise DriftworkError(
            f"The assumption{'s' * (len(texts) > 1)} {named} and the drift equations are inconsistent: {reason}"
        )
    return system


def _build(model: Queues, texts: Sequence[str], order: int) -> DriftSystem:
    system = system_of(model)
    for text in texts:
        if text.lower() in KEYWORDS:
            if text.lower() not in model.keywords:
                raise DriftworkError(
                    f"'{text}' cannot be assumed of this kind of model. Use '{model.keywords[0]}', or an equation."
                )
            (_add_symmetry if text.lower() == "symmetric" else _add_independence)(model, system, order)
            continue
        if text.isalpha():
            raise DriftworkError(
                f"Unknown assumption '{brief(text)}'. {suggestion(text, KEYWORDS)} Or give an equation."
            )
        claim = read_claim(text, model.context)
        if set(claim.relations) != {"="}:
            raise DriftworkError(
                f"An assumption must be an equation, such as E[q1*u2] = E[q2*u1]; not '{brief(text)}'."
            )
        first, *others = (in_unknowns(side, system) for side in written_sides(claim, text))
        for other in others:
            residual = dict(first)
            accumulate(residual, other, -ONE)
            if not _add(system, residual, text, bool(model.structural)):
                raise DriftworkError(f"In '{brief(text)}' the unknowns need numbers as coefficients; use --set.")
    return system


def _add(system: DriftSystem, residual: Combination, source: str, symbolic: bool = False) -> bool:
    left, right = split(residual)
    if not symbolic and any(isinstance(x, Form) for x in left.values()):
        return False
    if left or right:
        system.assume(scaled(f"A{len(system.assumed) + 1}", "derived", left, right, None), source)
    return True


def _add_independence(model: Queues, system: DriftSystem, top: int) -> None:
    """The mean of a product is the product of the means, which is linear once the first factor's is known."""
    generator = system.generator
    for unknown in (unknown for order in range(1, top + 1) for unknown in generator.unknowns(order)):
        own = () if unknown.service else tuple(i for i in unknown.monomial if i == unknown.monomial[0])
        rest = unknown.monomial[len(own) :]
        if rest and (value := system.reduce({generator.unknown(own, unknown.service): ONE}).value) is not None:
            _add(system, {unknown: ONE} | ({generator.unknown(rest): -value} if value else {}), "independent", True)


def _add_symmetry(model: Queues, system: DriftSystem, top: int) -> None:
    if model.structural:
        raise DriftworkError("Symmetry needs numbers for the parameters; give them with --set.")
    system.symmetries = symmetry.automorphisms(model.limit)
    for order in range(top + 1):
        system.equations(order)  # refuses what is too large
        position = {unknown: i for i, unknown in enumerate(system.generator.unknowns(order))}
        require("equations", len(position), "Symmetry gives up to {} equations")
        found = list(symmetry.equalities(system, system.symmetries, order))
        rows = sparse_matrix([{position[u]: x for u, x in row.items()} for row in found], len(position))
        for i in independent_rows(rows_of(rows)):
            _add(system, found[i], "symmetric")


def _contradiction(model: Queues, system: DriftSystem) -> str | None:
    """Combinations in which the highest unknowns cancel say something about the lower ones, so those are added."""
    for order in range(system.assumed_order, -1, -1):
        level = system.level(order)
        for weights in level.dependencies:
            multipliers = {level.equations[i].label: x for i, x in weights.items()}
            rest = system.reduce(system.weighted_sum(multipliers)).remainder
            if rest.keys() == {CONSTANT} and rest[CONSTANT].symbols:
                return f"they hold only if {brief(rest[CONSTANT], 200)} = 0. Make that so with --set, or change them."
            if rest.keys() == {CONSTANT}:
                return f"together they give {brief(rest[CONSTANT])} = 0. Remove or change one."
            _add(system, dict(rest), f"a consequence of {_sources(system, multipliers)}")
    if model.structural or not system.assumed:
        return None
    if not system.limit:
        symbolic = any(Form.of(x).symbols for label in system.assumed for x in system.by_label[label].right.values())
        feasible = symbolic or lattice_bounds(system, {}, max(system.assumed_order, 1)) is not None
    else:
        feasible = LinearProgram(system).is_feasible()
    if not feasible:
        return "they make a mean negative that cannot be. Remove or change one."
    return None


def _sources(system: DriftSystem, labels: Collection[str]) -> str:
    return ", ".join(label for label in labels if label in system.assumed)
