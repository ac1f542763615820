"""The verdicts on a list of claims."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from driftwork.bounding.assumptions import assuming
from driftwork.checking.cases import Case
from driftwork.checking.finding import Verdict
from driftwork.checking.judging import Judgement, judged, worst
from driftwork.drift.system import DriftSystem
from driftwork.errors import DriftworkError
from driftwork.language.claims import definition_key
from driftwork.language.drafts import Entry
from driftwork.model.queues import Queues


@dataclass(frozen=True, repr=False, eq=False)
class Review:
    model: Queues
    system: DriftSystem
    claims: tuple[Judgement, ...]

    @property
    def verdict(self) -> Verdict:
        """Refuted if any claim is, and proved if all are."""
        return worst(claim.verdict for claim in self.claims)


def review(
    model: Queues, entries: Sequence[Entry], define: Mapping[str, str], assume: Sequence[str], strict: bool
) -> Review:
    """With ``strict``, a claim that cannot be read is an error."""
    case = Case(model, {}, lambda instance: assuming(instance, assume, 2 if model.size <= 9 else 1))
    definitions, claims = {definition_key(str(name)): str(value) for name, value in define.items()}, []
    for entry in entries:
        try:
            if entry.problem:
                raise DriftworkError(entry.problem)
            if entry.name:
                definitions[definition_key(entry.name)] = entry.text
            else:
                claims.append(replace(judged(entry, case, definitions), file=entry.file, label=entry.label))
        except DriftworkError as error:
            if strict:
                raise
            claims.append(Judgement(entry.line, entry.text, str(error), (), (), (), entry.file, entry.label))
    if not claims:
        raise DriftworkError("There is no claim to check. Give one a line, or display equations such as \\[ ... \\].")
    return Review(model, case.system, tuple(claims))
