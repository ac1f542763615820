"""The list of bundled examples, or the text of one."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from driftwork.display import Result
from driftwork.document.blocks import Block, Code, Listing, Table
from driftwork.errors import DriftworkError, brief, suggestion
from driftwork.report.formats import register


@dataclass(frozen=True, repr=False)
class Catalogue(Result):
    texts: Mapping[str, str]
    chosen: str | None

    def __post_init__(self) -> None:
        if self.chosen is not None and self.chosen not in self.texts:
            raise DriftworkError(f"There is no example '{brief(self.chosen)}'. {suggestion(self.chosen, self.texts)}")


def _data(catalogue: Catalogue) -> dict[str, Any]:
    if catalogue.chosen:
        return {"name": catalogue.chosen, "text": catalogue.texts[catalogue.chosen]}
    models = {name: tomllib.loads(text) for name, text in catalogue.texts.items()}
    return {"examples": [{"name": name, "kind": m["kind"], "title": m["title"]} for name, m in models.items()]}


def _blocks(catalogue: Catalogue, full: bool) -> Iterator[Block]:
    if catalogue.chosen:
        yield Listing(catalogue.texts[catalogue.chosen])
    else:
        rows = _data(catalogue)["examples"]
        yield Table(["name", "kind", "title"], [[Code(row["name"]), row["kind"], row["title"]] for row in rows])


register(Catalogue, _blocks, _data)
