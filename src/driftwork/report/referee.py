"""The report of ``check`` on a list of claims or a whole paper, which leads with what is wrong."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from driftwork.checking.review import Item, Review
from driftwork.document.blocks import Block, Code, Heading, Paragraph, listed, omitted, plural
from driftwork.errors import brief
from driftwork.language.outline import cut
from driftwork.model.queues import Queues
from driftwork.report import bounds, equations, geometry
from driftwork.report.review import judgement_blocks, judgement_data, line_of, refutation_blocks, short_rows

_KINDS = ("proved", "refuted", "undecided", "unreadable")
_APART = {
    "definition": "Definitions",
    "supposition": "Suppositions",
    "dynamics": "Dynamics",
    "step": "Steps of a proof that cannot be read",
    "no relation": "Without a relation",
    "skipped": "Skipped on request",
}


def _kind(item: Item) -> str:
    return "apart" if item.apart else "unreadable" if item.problem else item.verdict


def _sorted(review: Review) -> dict[str, list[Item]]:
    found: dict[str, list[Item]] = {kind: [] for kind in (*_KINDS, "apart")}
    for item in (*review.claims, *review.passed):
        found[_kind(item)].append(item)
    return found


def _lines(items: Sequence[Item]) -> str:
    places = list(dict.fromkeys(map(line_of, sorted(items, key=lambda item: (item.file, item.line)))))
    return f"line{'s' * (len(places) > 1)} {listed(places)}"


def _unlocking(review: Review) -> tuple[str, str, int, int] | None:
    """The name that is most missed, its definition, how many claims stop at it, and how many lack nothing else."""
    stopped = Counter(item.missing for item in review.claims if item.missing and not item.apart)
    freed = Counter(item.missing for item in review.claims if item.unlocks)
    if not stopped:
        return None
    name = max(stopped, key=lambda x: (freed[x], stopped[x]))
    given = (cut(item.text, "relation")[-1] for item in review.claims if item.apart and item.missing == name)
    value = " ".join(next(given, "...").split()).rstrip(",. ") or "..."
    definition = rf"\newcommand{{{name}}}{{...}}" if name[0] == "\\" else f"{name} := {value}"
    return name, f"% driftwork: {definition}", stopped[name], freed[name]


def _unread_blocks(review: Review, unread: Sequence[Item]) -> Iterator[Block]:
    if best := _unlocking(review):
        name, definition, stopped, freed = best
        yield Paragraph(
            f"The definition that helps most is that of {name}: it stops {plural(stopped, 'claim')}, and {freed} would "
            "then be read. Put this above its first use: ",
            Code(definition),
        )
    causes: dict[str, list[Item]] = defaultdict(list)
    for item in unread:
        cause = item.problem.partition("\n")[0]
        if item.missing:
            cause = "Commands that are not defined" if item.missing[0] == "\\" else "Names that are not defined"
        causes[re.sub(r"^The command \S+ is not understood.*", "Notation that is not read", cause)].append(item)
    for cause, items in sorted(causes.items(), key=lambda pair: -len(pair[1])):
        if not cause.endswith((".", "?")) and not items[0].problem.startswith(cause):
            words = dict.fromkeys(item.missing or item.problem.split()[2] for item in items)
            cause += f": {brief(', '.join(words), 200)}."
        yield Paragraph(f"{len(items)} at {_lines(items)}. {cause}")


def _setting_blocks(review: Review, full: bool) -> Iterator[Block]:
    for k, (model, system, _) in enumerate(review.settings):
        said = [*map(Paragraph, (*(f"Warning: {x}" for x in model.warnings), *model.notes))] if k else []
        blocks: list[Block] = [*said]
        if system and isinstance(model, Queues):
            blocks += [*geometry.condition_blocks(model), *equations.assumption_blocks(system, full)]
        yield from [Heading(model.title)] * (bool(blocks) and len(review.settings) > 1) + blocks


def _whole_blocks(review: Review, full: bool) -> Iterator[Block]:
    for model, system, _ in review.settings:
        items = [item for item in review.claims if item.title == model.title]
        yield from [Heading(model.title, 1)] * (len(review.settings) > 1)
        for item in items:
            yield from judgement_blocks(item, full)
        if system:
            proofs = (c for item in items for finding in item.findings for _, c in finding.certificates)
            own = [c for c in proofs if c.system.space.embedding == system.space.embedding]
            yield from bounds.cited_blocks(system, own, full)


def review_page(review: Review, full: bool) -> Iterator[Block]:
    kinds, several = _sorted(review), len(review.settings) > 1
    apart = kinds.pop("apart")
    total, title = sum(map(len, kinds.values())), f"{len(review.settings)} models" if several else review.model.title
    yield Heading(f"{title}: {plural(total, 'claim')}", 1)
    if total > 1 or apart:
        counts = ", ".join(f"{len(kinds[kind])} {kind}" for kind in _KINDS)
        yield Paragraph(f"{counts}." + f" Set apart, and not checked: {len(apart)} more." * bool(apart))
    yield from _setting_blocks(review, full)
    if whole := full or len(review.claims) == 1:
        yield from _whole_blocks(review, full)
    else:
        for item in kinds["refuted"]:
            yield Heading(f"Line {line_of(item)}: refuted" + f" in {item.title}" * several)
            yield from refutation_blocks(item)
        for kind in filter(kinds.get, ("undecided", "proved")):
            yield Heading(f"{kind.capitalize()} ({len(kinds[kind])})")
            yield from short_rows(kinds[kind], several)
        if unread := kinds["unreadable"]:
            yield Heading(f"Cannot be read ({len(unread)})")
            yield from _unread_blocks(review, unread)
    if apart:
        yield Heading(f"Set apart ({len(apart)})")
    for kind, name in _APART.items():
        if items := [item for item in apart if item.apart == kind]:
            yield Paragraph(f"{name}: {len(items)}, at {_lines(items)}.")
    if not whole:
        yield omitted("Readings, proofs and the place of each difficulty are")


def review_data(review: Review) -> dict[str, Any]:
    def setting(model: Any, system: Any) -> dict[str, Any]:
        conditions = geometry.condition_data(model) if system else {}
        return {"title": model.title, **conditions, "assumptions": equations.assumption_data(system) if system else []}

    kinds, best = _sorted(review), _unlocking(review)
    return {
        **setting(*review.settings[0][:2]),
        "verdict": review.verdict,
        "counts": {kind: len(items) for kind, items in kinds.items()},
        "models": [setting(model, system) for model, system, _ in review.settings],
        "claims": list(map(judgement_data, review.claims)),
        "apart": [
            {"line": x.line, "file": x.file or None, "label": x.label or None, "text": x.text, "kind": x.apart}
            for x in kinds["apart"]
        ],
        "best_definition": best and best[1],
    }
