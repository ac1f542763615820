"""The list of bundled examples, or the text of one."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from driftwork.document.blocks import Block, Code, Listing, Table
from driftwork.document.result import Result
from driftwork.errors import DriftworkError, brief, suggestion


@dataclass(frozen=True, repr=False)
class Catalogue(Result):
    texts: Mapping[str, str]
    chosen: str | None

    def __post_init__(self) -> None:
        if self.chosen is not None and self.chosen not in self.texts:
            raise DriftworkError(f"There is no example '{brief(self.chosen)}'. {suggestion(self.chosen, self.texts)}")

    def data(self) -> dict[str, Any]:
        if self.chosen:
            return {"name": self.chosen, "text": self.texts[self.chosen]}
        models = {name: tomllib.loads(text) for name, text in self.texts.items()}
        return {"examples": [{"name": name, "kind": m["kind"], "title": m["title"]} for name, m in models.items()]}

    def page(self, full: bool) -> Iterator[Block]:
        if self.chosen:
            yield Listing(self.texts[self.chosen])
        else:
            rows = self.data()["examples"]
            yield Table(["name", "kind", "title"], [[Code(row["name"]), row["kind"], row["title"]] for row in rows])
