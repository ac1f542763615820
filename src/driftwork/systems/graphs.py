"""Conflict and compatibility graphs given as networkx objects."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from driftwork.errors import DriftworkError, brief
from driftwork.model.table import Table, as_list


def is_graph(value: Any) -> bool:
    return hasattr(value, "adj") and hasattr(value, "nodes")


def _in_order(nodes: Iterable[Any]) -> list[Any]:
    """Whole numbers are sorted; any other names keep the graph's order."""
    listed = list(nodes)
    return sorted(listed) if all(hasattr(node, "__index__") for node in listed) else listed


def numbered(graph: Any, declared: int | None, notes: list[str]) -> tuple[Any, tuple[str, ...]]:
    """The graph on nodes 0, 1, ..., and the old names unless they were 1, 2, ..."""
    import networkx

    if not is_graph(graph):
        raise DriftworkError(f"'graph' must be a networkx graph or the name of a graph file, not {brief(graph)}.")
    notes += graph.graph.get("driftwork_notes", ())
    nodes = _in_order(graph)
    if declared is not None and set(nodes) <= set(range(1, declared + 1)):
        nodes = list(range(1, declared + 1))
    if not nodes:
        raise DriftworkError("The graph has no nodes; add the links.")
    if declared not in (None, len(nodes)):
        raise DriftworkError(
            f"The model's other keys are for {declared} nodes, but the graph has {len(nodes)} nodes; make them agree."
        )
    position = {node: i for i, node in enumerate(nodes)}
    result = networkx.empty_graph(len(nodes))
    for a, b, *_ in graph.edges:
        if a == b:
            raise DriftworkError(f"Link {brief(a)} conflicts with itself; remove that edge.")
        result.add_edge(position[a], position[b])
    labels = () if nodes == list(range(1, len(nodes) + 1)) else tuple(map(str, nodes))
    notes += _ignored(graph)
    if labels:
        shown = ", ".join(map(brief, labels[:12])) + ", ..." * (len(labels) > 12)
        notes.append(f"The graph's nodes are numbered from 1 in this order: {shown}.")
    return result, labels


def _ignored(graph: Any) -> list[str]:
    """Notes on what a graph says beyond who conflicts with whom."""
    edge_keys = {str(key).lower() for *_, data in graph.edges(data=True) for key in data}
    node_keys = {str(key).lower() for _, data in graph.nodes(data=True) for key in data}
    found = []
    if graph.is_directed() and graph.number_of_edges():
        found.append("The directions of the graph's edges are ignored: a conflict holds both ways.")
    if edge_keys & {"weight", "value", "capacity"}:
        found.append("The weights of the graph's edges are ignored: every edge is a conflict.")
    if unused := sorted(node_keys & {"weight", "rate", "load", "attempt", "users"}):
        found.append(f"These attributes of the graph's nodes are ignored: {', '.join(unused)}.")
    return found


def bipartite_servers(graph: Any, notes: list[str]) -> tuple[list[list[int]], list[list[Any]], tuple[str, ...]]:
    """Each server's job types and rates, and the job types' names."""
    sides = dict(graph.nodes(data="bipartite"))
    if set(sides.values()) != {0, 1} or any(sides[a] == sides[b] for a, b, *_ in graph.edges):
        raise DriftworkError(
            "Give each node of the compatibility graph the attribute bipartite=0 (a server) or bipartite=1 "
            "(a job type), and join servers to job types only."
        )
    servers, jobs = (_in_order(node for node in graph if sides[node] == side) for side in (0, 1))
    undirected = graph.to_undirected()
    if undirected.is_multigraph():
        raise DriftworkError("The compatibility graph is a multigraph; give a networkx.Graph, with one rate an edge.")
    if any("weight" in data for *_, data in graph.edges(data=True)):
        notes.append("The weights of the graph's edges are ignored: a service rate is the attribute 'rate'.")
    compatible = [[k for k, job in enumerate(jobs, 1) if job in undirected[server]] for server in servers]
    rates = [
        [undirected[server][jobs[k - 1]].get("rate", graph.nodes[server].get("rate", 1)) for k in served]
        for server, served in zip(servers, compatible, strict=True)
    ]
    return compatible, rates, tuple(map(str, jobs))


def follow_graph(table: Table) -> None:
    """Leaves a networkx graph under 'graph', from a file or from 'conflicts'."""

    def read(path: Path) -> Any:
        from driftwork.files.graphs import read_graph

        return read_graph(path), ()

    if is_graph(table.data.get("conflicts")) and "graph" not in table:
        table.data["graph"] = table.data.pop("conflicts")
    table.follow("graph", read, always=True)


def read_conflicts(table: Table, size: int | None, what: str) -> list[tuple[int, int]]:
    """The pairs under 'conflicts', counted from 0."""
    pairs = []
    for k, pair in enumerate(as_list(table["conflicts"], "'conflicts'"), 1):
        a, b = table.indices(as_list(pair, f"Conflict {k}", 2, "end"), f"Conflict {k}", size, what)
        pairs.append((a - 1, b - 1))
    return pairs
