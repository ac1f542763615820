"""Graph files. The format is told from the text; GraphML, GML, dot and DIMACS declare their nodes."""

import io
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx

from driftwork.disk import read_text
from driftwork.errors import DriftworkError, brief
from driftwork.exact.forms import natural_order
from driftwork.files.graphs.cells import Source, whole
from driftwork.files.graphs.tables import read_table
from driftwork.sizes import require

_FAULTS = (ParseError, networkx.NetworkXError, LookupError, ValueError, TypeError, AttributeError, RecursionError)


@contextmanager
def _parsing(source: Source, name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except _FAULTS as error:
        raise DriftworkError(f"{source.path} is not valid {name}: {brief(error, 100)}. Export it again.") from None


def _only_one(source: Source, count: int, opening: str) -> None:
    if count > 1:
        raise source.error(source.line_of(opening, 1), "a second graph or a group starts here. Keep one flat graph.")


def _labelled(source: Source, graph: Any) -> Any:
    """Ids such as 0 or n0 are a program's own, and give way to the nodes' names or labels."""
    source.declares_nodes = True
    graph = networkx.relabel_nodes(graph, str)
    options = []
    for key in ("name", "label", "Name", "Label"):
        given = {node: " ".join(str(label).split()) for node, label in graph.nodes(data=key, default="")}
        if set(given.values()) - {"", r"\N"} and any(node != label for node, label in given.items()):
            options.append((key, given))
    if not options:
        return graph
    usable = [(key, given) for key, given in options if len(set(given.values()) - {""}) == len(graph)]
    key, labels = (usable or options)[0]
    internal = all(re.fullmatch(r"n\d+", node) for node in graph)
    counted = all(whole(node) is not None for node in graph)
    if usable and (internal or counted or all(whole(label) is not None for label in labels.values())):
        source.note(f"the nodes are known by their {key.lower()}s, not by their ids.")
        if counted:
            graph = networkx.compose(networkx.empty_graph(sorted(graph, key=float), type(graph)), graph)
        return networkx.relabel_nodes(graph, labels)
    counts = Counter(labels.values())
    if internal and len(counts) > 1:
        node = next(node for node in reversed(labels) if not labels[node] or counts[labels[node]] > 1)
        fault = f"shares the {key} '{brief(labels[node])}'" if labels[node] else f"has no {key}"
        raise source.error(source.line_of(rf"\b{node}\b"), f"node {node} {fault}. Give each node its own.")
    source.note(f"the nodes are known by their ids; their {key.lower()}s are ignored.")
    return graph


def _graphml(source: Source) -> Any:
    _only_one(source, len(re.findall(r"<graph[\s>]", re.sub(r"(?s)<!--.*?-->", "", source.text))), r"<graph[\s>]")
    with _parsing(source, "GraphML"):
        graph = networkx.parse_graphml(re.sub(r"^<\?xml[^>]*\?>", "", source.text.lstrip()))
    return _labelled(source, graph)


def _gml(source: Source) -> Any:
    # networkx refuses an edge that is given twice, except in a multigraph.
    text = source.text if "multigraph" in source.text else re.sub(r"\bgraph\s*\[", r"\g<0> multigraph 1 ", source.text)
    with _parsing(source, "GML"):
        graph = networkx.parse_gml(text, label=None)
    return _labelled(source, graph)


def _plain(name: Any) -> str:
    """A dot name without its quotes and its port."""
    quoted = re.match(r'(?s)"((?:\\.|[^"\\])*)"', str(name))
    return quoted[1].replace('\\"', '"') if quoted else str(name).split(":")[0]


def _add_dot(graph: Any, part: Mapping[str, Any]) -> list[str]:
    """Add the statements in order, and return their nodes. networkx's from_pydot skips subgraphs."""
    items = [item for kind in ("nodes", "edges", "subgraphs") for same in part[kind].values() for item in same]
    found: list[str] = []
    for item in sorted(items, key=lambda item: item.get("sequence") or 0):
        data = {key: str(x).strip('"') if key == "label" else _plain(x) for key, x in item["attributes"].items()}
        if item["type"] == "edge":
            ends = []
            for end in item["points"]:
                ends.append(_add_dot(graph, end) if isinstance(end, Mapping) else [_plain(end)])
                graph.add_nodes_from(ends[-1])
                found += ends[-1]
            graph.add_edges_from((a, b, data) for a in ends[0] for b in ends[1])
        elif item["type"] != "node":
            found += _add_dot(graph, item)
        elif item["name"].lower() not in ("node", "edge", "graph", r'"\n"'):
            found.append(_plain(item["name"]))
            graph.add_nodes_from([(found[-1], data)])
    return found


def _dot(source: Source) -> Any:
    import pydot

    # pydot fails on attributes that are named like its own arguments, and igraph writes name=.
    text = re.sub(r'("(?:\\.|[^"\\])*")|\b(name|src|dst)(?=\s*=)', lambda m: m[1] or m[2].title(), source.text)
    with _parsing(source, "dot"), redirect_stdout(io.StringIO()) as complaint:
        # pydot stops in silence at text that it cannot read, and would then not reach this last graph.
        parsed = pydot.graph_from_dot_data(text + "\ngraph the_end {}") or []
    if not parsed or parsed.pop().get_name() != "the_end":
        found = re.search(r"line:(\d+)", complaint.getvalue())
        line = int(found[1]) if found else source.text.rstrip().count("\n") + 1
        raise source.error(line, "this is not valid dot. Correct it, or export it again.")
    _only_one(source, len(parsed), r"(?i)\b(di)?graph\b[^\[{;]*\{")
    graph = networkx.DiGraph() if parsed[0].get_type() == "digraph" else networkx.Graph()
    _add_dot(graph, parsed[0].obj_dict)
    if any("invis" in style for *_, style in graph.edges(data="style", default="")):
        raise source.error(source.line_of("invis"), "is an invisible edge a conflict? Delete it, or make it visible.")
    return _labelled(source, graph)


def _dimacs(source: Source) -> Any:
    graph, start, promised, count = networkx.Graph(), 0, 0, 0
    for at, line in enumerate(source.text.split("\n"), 1):
        kind, *cells = line.split() or ["c"]
        numbers = [whole(cell) or 0 for cell in cells]
        if kind == "p" and not start and len(cells) == 3 and cells[0] in ("edge", "edges", "col", "clq", "sp"):
            require("classes", numbers[1], "The graph has {} nodes")
            graph, start, promised = networkx.empty_graph(map(str, range(1, numbers[1] + 1))), at, numbers[2]
        elif kind in ("e", "a") and len(cells) in (2, 3) and all(str(k) in graph for k in numbers[:2]):
            if numbers[0] == numbers[1]:
                raise source.error(at, f"'{numbers[0]}' conflicts with itself; remove that edge.")
            graph.add_edge(*map(str, numbers[:2]), **dict(zip(["weight"], cells[2:], strict=False)))
            count += 1
            if kind == "a":
                source.note("the directions of the edges are ignored: a conflict holds both ways.")
        elif kind == "n" and start:
            source.note("the weights of the nodes are ignored.")
        elif kind[0] not in "c#":
            cure = "Write 'p edge NODES EDGES', then 'e U V' with nodes from 1 to NODES."
            raise source.error(at, f"'{brief(line)}' is not DIMACS. {cure}")
    if promised not in (count, graph.number_of_edges()):
        raise source.error(start, f"{promised} edges are announced, but {count} follow. Is the file cut short?")
    return graph


_OTHERS = r'(?is)\A\s*(?:(%%MatrixMarket|\*Vertices|\{\s*"\w+"\s*:)|<.{0,300}?(?<=<)gexf)'
_SIGNS = (
    (r"\A\s*<", _graphml),
    (r"(?im)^[ \t]*(/\*.*\*/ *)?(strict\s+)?(di)?graph\b\s*(\"[^\"]*\"\s*|[\w.]+\s*)?\{(?!'|\}\n.)", _dot),
    (r"(?m)(^|\")[ \t]*graph\s*\[", _gml),
    (r"(?m)^[ \t]*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*$", _dimacs),
)


def read_graph(path: Path) -> Any:
    """A networkx graph whose nodes are in the order in which they are to be numbered."""
    source = Source(path, unicodedata.normalize("NFC", read_text(path)))
    if other := re.search(_OTHERS, source.text):
        cure = "Matrix Market, Pajek, JSON and GEXF are not read. Export the graph as GraphML or an edge list."
        raise source.error(source.text.count("\n", 0, other.end()) + 1, cure)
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
