"""Graph files. The format is told from the text, not from the file's name."""

import re
import unicodedata
from pathlib import Path
from typing import Any

import networkx

from driftwork.disk import read_text
from driftwork.errors import DriftworkError
from driftwork.exact.forms import natural_order
from driftwork.files.graphs import formats
from driftwork.files.graphs.cells import Source, whole
from driftwork.files.graphs.tables import read_table

_SIGNS = (
    (r"\A\s*<", formats.graphml),
    (r"(?im)^[ \t]*(/\*.*\*/ *)?(strict\s+)?(di)?graph\b\s*(\"[^\"]*\"\s*|[\w.]+\s*)?\{(?!'|\}\n.)", formats.dot),
    (r"(?m)(^|\")[ \t]*graph\s*\[", formats.gml),
    (r"(?m)^[ \t]*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*$", formats.dimacs),
)


def read_graph(path: Path) -> Any:
    """A networkx graph whose nodes are in the order in which they are to be numbered."""
    source = Source(path, unicodedata.normalize("NFC", read_text(path)))
    if other := re.search(
        r'(?is)\A\s*(?:(%%MatrixMarket|\*Vertices|\{\s*"\w+"\s*:)|<.{0,300}?(?<=<)gexf)', source.text
    ):
        raise source.error(
            source.text.count("\n", 0, other.end()) + 1,
            "Matrix Market, Pajek, JSON and GEXF are not read. Export the graph as GraphML or an edge list.",
        )
    graph = next((read for sign, read in _SIGNS if re.search(sign, source.text)), read_table)(source)
    if not graph:
        raise DriftworkError(f"{path} has no nodes; add the links.")
    numbers = {node: whole(node) for node in graph}
    if None not in numbers.values():
        if len(set(numbers.values())) < len(graph) and source.declares_nodes:
            raise DriftworkError(f"{path} has two nodes with one number, such as 1 and 01. Rename one.")
        graph = networkx.relabel_nodes(graph, numbers)
    elif len({re.sub(r"[0-9]{1,9}", "", node) for node in graph}) == 1:
        # Names that differ only in their numbers, such as L2 and L1, are put in that order.
        graph = networkx.compose(networkx.empty_graph(sorted(graph, key=natural_order), type(graph)), graph)
    graph.graph["driftwork_notes"] = list(dict.fromkeys(source.notes))
    return graph
