"""Graph files: GraphML and edge lists."""

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx

from driftwork.disk import read_text
from driftwork.errors import DriftworkError, brief
from driftwork.exact.forms import natural_order

_HEADERS = {("source", "target"), ("src", "dst"), ("from", "to"), ("node1", "node2"), ("link1", "link2")}
_JOIN = re.compile(r"<?--+>?|<?->|\s[-–]\s|(?<=\d)[-–](?=\d+\W*$)")


def read_graph(path: Path) -> Any:
    text = read_text(path)
    graph = _graphml(text, path) if text.lstrip().startswith("<") else _edge_list(text, path)
    numbers = {node: int(node) for node in graph if re.fullmatch(r"[0-9]{1,9}", node)}
    if len(numbers) == len(graph):
        return networkx.relabel_nodes(graph, numbers)
    # Names that differ only in their numbers, such as L2 and L1, are put in that order.
    if len({re.sub(r"[0-9]{1,9}", "", node) for node in graph}) == 1:
        return networkx.compose(networkx.empty_graph(sorted(graph, key=natural_order), type(graph)), graph)
    return graph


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
        fields = re.findall(r"""[^\s,;"'“”‘’()\[\]]+""", _JOIN.sub(" ", re.sub(r"#.*|\{.*\}", "", line)))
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
    numbered = [node for node in graph if node[-1].isdigit()]
    digits = [node for node in numbered if node.isdigit()]
    for node, line in graph.nodes(data="line"):
        # A first line of plain words that occur nowhere else is no edge between numbered nodes.
        apart = (
            len(numbered) == len(graph) - 2 > 0 and node in list(graph)[:2] and not {node, *graph[node]} & set(numbered)
        )
        if (digits and node not in digits) or apart:
            raise DriftworkError(
                f"{path}, line {line}: '{brief(node)}' stands among numbered nodes. If that is a title or a header, "
                "put # before it."
            )
        if re.search(r"\w[-–]\w", node) and not graph.number_of_edges():
            raise DriftworkError(f"{path}, line {line}: is '{brief(node)}' one node or two? Put a space between two.")
    return graph
