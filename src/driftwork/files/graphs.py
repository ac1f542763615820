"""Graph files: GraphML and edge lists."""

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx

from driftwork.disk import read_text
from driftwork.errors import DriftworkError, brief

_HEADERS = {("source", "target"), ("from", "to"), ("node1", "node2"), ("link1", "link2")}


def read_graph(path: Path) -> Any:
    text = read_text(path)
    graph = _graphml(text, path) if text.lstrip().startswith("<") else _edge_list(text, path)
    numbers = {node: int(node) for node in graph if re.fullmatch(r"[0-9]{1,9}", node)}
    return networkx.relabel_nodes(graph, numbers) if len(numbers) == len(graph) else graph


def _graphml(text: str, path: Path) -> Any:
    try:
        return networkx.parse_graphml(re.sub(r"^<\?xml[^>]*\?>", "", text.lstrip()))
    except (ParseError, networkx.NetworkXError, KeyError, ValueError, TypeError) as error:
        raise DriftworkError(f"{path} is not valid GraphML: {brief(error, 100)}. Export it again.") from None


def _edge_list(text: str, path: Path) -> Any:
    """Two nodes a line, or one for a node without conflicts. networkx's own reader skips such lines."""
    graph = networkx.Graph()
    for number, line in enumerate(text.split("\n"), 1):
        # networkx writes an edge's attributes in braces after it.
        fields = re.findall(r"""[^\s,;"'“”‘’]+""", re.sub(r"#.*|\{.*\}", "", line))
        if not graph and (tuple(field.lower() for field in fields[:2]) in _HEADERS or fields == ["sep="]):
            continue
        if len(fields) > 2:
            raise DriftworkError(
                f"{path}, line {number}: expected two nodes, but found '{brief(line)}'. Keep one conflict a line."
            )
        graph.add_nodes_from([field for field in fields if field not in graph], line=number)
        if len(fields) == 2:
            graph.add_edge(*fields)
    spellings = {node.casefold(): node for node in graph}
    if twice := [node for node in graph if spellings[node.casefold()] != node]:
        other = spellings[twice[0].casefold()]
        raise DriftworkError(
            f"{path}, line {graph.nodes[other]['line']}: '{brief(other)}' and '{brief(twice[0])}' differ only in case. "
            "Spell one node one way, or rename one of two."
        )
    named = [node for node in graph if not node.isdigit()]
    if named and len(named) < len(graph):
        raise DriftworkError(
            f"{path}, line {graph.nodes[named[0]]['line']}: '{brief(named[0])}' stands among numbered nodes. If that "
            f"is a "
            "title or a header, put # before it."
        )
    return graph
