"""Equations that the user adds to the drift equations, labelled A1, A2, ..."""

from collections.abc import Collection, Sequence

from driftwork.bounding import lattice as stations
from driftwork.bounding.linear import LinearProgram
from driftwork.drift import symmetry
from driftwork.drift.derivation import system_of
from driftwork.drift.equation import Combination
from driftwork.drift.reading import context_of, in_unknowns, written_sides
from driftwork.drift.system import System, scaled, split
from driftwork.drift.unknowns import CONSTANT
from driftwork.errors import DriftworkError, brief, suggestion
from driftwork.exact.forms import Form
from driftwork.exact.linalg import ONE, accumulate, independent_rows, rows_of, sparse_matrix
from driftwork.language.claims import read_claim
from driftwork.sizes import require
from driftwork.systems.switch.geometry import Geometry

KEYWORDS = ("symmetric", "independent")


def assuming(geometry: Geometry, texts: Sequence[str], order: int) -> System:
    """The model's system with the assumptions added. Symmetry is spelled out up to ``order``."""
    texts = list(dict.fromkeys(text.strip() for text in texts))
    system = _build(geometry, texts, order)
    if texts and (reason := _contradiction(geometry, system)):
        # Drop whichever are not needed for the contradiction.
        for text in list(texts):
            rest = [other for other in texts if other != text]
            if rest and (found := _contradiction(geometry, _build(geometry, rest, order))):
                texts, reason = rest, found
        named = " and ".join(f"'{brief(text, 80)}'" for text in texts)
        raise DriftworkError(
            f"The assumption{'s' * (len(texts) > 1)} {named} and the drift equations are inconsistent: {reason}"
        )
    return system


def _build(geometry: Geometry, texts: Sequence[str], order: int) -> System:
    system = system_of(geometry)
    for text in texts:
        if text.lower() in KEYWORDS:
            usable = "independent" if geometry.model.stations else "symmetric"
            if text.lower() != usable:
                raise DriftworkError(
                    f"'{text}' cannot be assumed of this kind of model. Use '{usable}', or an equation."
                )
            (_add_independence if geometry.model.stations else _add_symmetry)(geometry, system, order)
            continue
        if text.isalpha():
            raise DriftworkError(
                f"Unknown assumption '{brief(text)}'. {suggestion(text, KEYWORDS)} Or give an equation."
            )
        claim = read_claim(text, context_of(geometry))
        if set(claim.relations) != {"="}:
            raise DriftworkError(
                f"An assumption must be an equation, such as E[q1*u2] = E[q2*u1]; not '{brief(text)}'."
            )
        first, *others = (in_unknowns(side, system) for side in written_sides(claim, text))
        for other in others:
            residual = dict(first)
            accumulate(residual, other, -ONE)
            if not _add(system, residual, text, bool(geometry.model.structural)):
                raise DriftworkError(f"In '{brief(text)}' the unknowns need numbers as coefficients; use --set.")
    return system


def _add(system: System, residual: Combination, source: str, symbolic: bool = False) -> bool:
    left, right = split(residual)
    if not symbolic and any(isinstance(x, Form) for x in left.values()):
        return False
    if left or right:
        system.assume(scaled(f"A{len(system.assumed) + 1}", "derived", left, right, None), source)
    return True


def _add_independence(geometry: Geometry, system: System, top: int) -> None:
    """The mean of a product is the product of the means, which is linear once the first factor's is known."""
    generator = system.generator
    for unknown in (unknown for order in range(1, top + 1) for unknown in generator.unknowns(order)):
        own = () if unknown.service else tuple(i for i in unknown.monomial if i == unknown.monomial[0])
        rest = unknown.monomial[len(own) :]
        if rest and (value := system.reduce({generator.unknown(own, unknown.service): ONE}).value) is not None:
            _add(system, {unknown: ONE} | ({generator.unknown(rest): -value} if value else {}), "independent", True)


def _add_symmetry(geometry: Geometry, system: System, top: int) -> None:
    if geometry.model.structural:
        raise DriftworkError("Symmetry needs numbers for the parameters; give them with --set.")
    system.symmetries = symmetry.automorphisms(geometry)
    for order in range(top + 1):
        system.equations(order)  # refuses what is too large
        position = {unknown: i for i, unknown in enumerate(system.generator.unknowns(order))}
        require("equations", len(position), "Symmetry gives up to {} equations")
        found = list(symmetry.equalities(geometry, system, system.symmetries, order))
        rows = sparse_matrix([{position[u]: x for u, x in row.items()} for row in found], len(position))
        for i in independent_rows(rows_of(rows)):
            _add(system, found[i], "symmetric")


def _contradiction(geometry: Geometry, system: System) -> str | None:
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
    if geometry.model.structural or not system.assumed:
        return None
    if geometry.model.stations:
        symbolic = any(Form.of(x).symbols for label in system.assumed for x in system.by_label[label]._right.values())
        feasible = symbolic or stations.lower_bounds(system, {}, max(system.assumed_order, 1)) is not None
    else:
        feasible = LinearProgram(system).is_feasible()
    if not feasible:
        return "they make a mean negative that cannot be. Remove or change one."
    return None


def _sources(system: System, labels: Collection[str]) -> str:
    return ", ".join(label for label in labels if label in system.assumed)
