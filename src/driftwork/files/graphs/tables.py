"""Edge lists and adjacency matrices. networkx's own readers skip lone nodes and cut names at a #."""

import re
import unicodedata
from typing import Any

import networkx

from driftwork.errors import brief
from driftwork.files.graphs.cells import Row, Source, number, read_rows, whole

_NOUN = "(?:node|link|vertex|user|class|station|ap|queue|end|endpoint|id|name|col|column|v|x)"
_SURE = ("source target", "src dst", "from to", "node1 node2", "link1 link2")
_ENDS = (
    *_SURE[:3], "src dest", "src tgt", "source destination", "source dest", "origin destination", "head tail",
    "start end", "first second", "sender receiver", "sender recipient", "transmitter receiver", "tx rx", "u v",
)  # fmt: skip
_LETTERS = ("a b", "i j", "x y", "s t")
_MISSING = ("nan", "NaN", "N/A", "<NA>", "NULL")


def read_table(source: Source) -> Any:
    rows = read_rows(source)
    return rows and (_matrix(source, rows) or ((rows := _without_header(source, rows)) and _edge_list(source, rows)))


def _matrix(source: Source, rows: list[Row]) -> Any:
    """The graph if the rows are a square matrix, with or without names above and beside it."""
    width, top = len(rows[-1].cells), rows[0].cells
    for above, beside in ((0, 0), (1, 1), (1, 0), (0, 1)):
        size, body = width - beside, rows[above:]
        if size < 2 or len(body) != size or len(top) not in (size, width) or any(len(x) != width for _, x in body):
            continue
        truth = {"true": "1", "false": "0"}
        values: Any = [[number(truth.get(x.lower(), x)) for x in cells[beside:]] for _, cells in body]
        sides = [cells[0] for _, cells in body] if beside else []
        names = top[-size:] if above else sides or [str(k + 1) for k in range(size)]
        counted = sides in ([str(k + start) for k in range(size)] for start in (0, 1))
        matched = bool(above) and sorted(sides) == sorted(names)
        if matched:
            values, body = ([items[sides.index(name)] for name in names] for items in (values, body))
        entries, diagonal = {x for row in values for x in row}, {values[k][k] for k in range(size)}
        if None in entries or len(set(names)) < size or not (diagonal == {0} or entries <= {0, 1} or matched):
            continue
        # Two or three columns may also be an edge list.
        if size == 2 and not matched and (above or beside and counted or values[0][0] != values[0][1] and not beside):
            continue
        lopsided = size == 3 and (diagonal != {0} or _ends(top) and values[0][2] != values[2][0])
        if above and not matched and (not counted if beside else lopsided):
            continue
        for k, (line, _) in enumerate(body):
            if min(values[k]) < 0 or (values[k][k] and diagonal != {1}):
                raise source.error(
                    line, "an adjacency matrix has no negative entry, and 0 on its diagonal. Fix this row."
                )
        source.note(f"the table is read as the adjacency matrix of {size} nodes.")
        if diagonal == {1}:
            source.note("the diagonal is ignored.")
        if not entries <= {0, 1}:
            source.note("the weights are ignored: every entry but 0 is a conflict.")
        pairs = {(a, b) for a in range(size) for b in range(size) if a != b and values[a][b]}
        if any((b, a) not in pairs for a, b in pairs):
            source.note("the matrix is not symmetric; directions are ignored, and a conflict holds both ways.")
        graph = networkx.empty_graph(names)
        graph.add_edges_from((names[a], names[b]) for a, b in sorted(pairs))
        return graph
    return None


def _ends(cells: list[str]) -> tuple[int, int] | None:
    """The two columns that are titled as an edge's ends: source and target, node_a and node_b, and the like."""
    words = [re.sub(r"[\W_]", "", cell.lower()) for cell in cells]
    for pair in [*_ENDS, *_LETTERS, "1 2", " 2", " "]:
        optional = "?" * (pair in _ENDS)
        first, second = (
            [k for k, word in enumerate(words) if re.fullmatch(f"{_NOUN}{optional}{end}|{end}{_NOUN}", word)]
            for end in pair.split(" ")
        )
        if found := [(a, b) for a in first for b in second if a != b]:
            return found[0]
    return None


def _is_header(source: Source, rows: list[Row], titles: list[str], nodes: set[str]) -> bool:
    """Whether the first row, with ``titles`` above the columns of ``nodes``, is no edge."""
    (line, top), spelled = rows[0], " ".join(titles).lower()
    numbered = {number(node) is not None for node in nodes}
    if any(number(title) is not None for title in titles):
        return titles == ["0", "1"] and (not top[0] or numbered == {False})  # as pandas titles columns
    if numbered == {True}:
        return True
    if len(top) > 2:
        weighted = all(number(cells[-1]) is not None for _, cells in rows[1:] if len(cells) > 1)
        return all(number(cell) is None for cell in top) and bool(weighted or _ends(top) or not top[0])
    stems = [{re.sub(r"\d+|(?<=[\W_])\w$|(?<=[a-z])[A-Z]$", "", x) for x in names} for names in (titles, nodes)]
    alike = len(stems[0]) == 1 and stems[0] <= stems[1]  # as ap1 ap2 is to ap3
    letters = all(len(node) == 1 for node in nodes)
    if nodes & {*titles}:
        unclear, header = spelled in _SURE[:3], False
    elif alike:
        unclear, header = spelled in _SURE, False
    else:
        header = bool(_ends(top))
        unclear = spelled == "u v" and min(nodes, default="a").lower() > "o" if letters else spelled in _LETTERS
    if unclear:
        raise source.error(line, _two_ways(top, "a header"))
    return header


def _without_header(source: Source, rows: list[Row]) -> list[Row]:
    """Each row's two nodes, if a header names the columns. Otherwise the rows as they are."""
    (line, top), body = rows[0], rows[1:]
    titled = _ends(top)
    if not body and " ".join(top[:2]).lower() in _SURE[:3]:
        return []
    if len(top) < 2 or not body:
        return rows
    if titled and all(cells[0] == str(k) and len(cells) == len(top) + 1 for k, (_, cells) in enumerate(body, 1)):
        if len(top) == 2 and all(number(cell) is not None for _, cells in body for cell in cells):
            raise source.error(line, "two titles stand above three columns. Give each column a title.")
        top, titled = ["", *top], (titled[0] + 1, titled[1] + 1)  # R gives its row numbers no title
    ends = titled or ((1, 2) if not top[0] and len(top) > 2 else (0, 1))
    nodes = {cells[k] for _, cells in body for k in ends if k < len(cells) and cells != top} - {""}
    if not nodes or not _is_header(source, [Row(line, top), *body], [top[k] for k in ends], nodes):
        return rows
    if not titled and (len(top) > 3 or (top[2:] and re.fullmatch(r"(?i)edge|(edge\W?_?)?(id|index|n[or]\.?)", top[0]))):
        raise source.error(
            line, "which two columns are the nodes? Title them source and target. "
            "A matrix must be square, full of numbers, and named alike above and beside.",
        )  # fmt: skip
    others = [cell or "the row numbers" for k, cell in enumerate(top) if k not in ends]
    source.note(f"line {line} is a header." + f" Ignored: {brief(', '.join(others))}." * bool(others))
    weights = [k for k, cell in enumerate(top) if k not in ends and re.match(r"weight|conflict|value|w$", cell.lower())]
    for at, cells in body:
        if cells == top:
            raise source.error(at, "the header is repeated. Delete this row.")
        if len(cells) > len(top) > 2:
            raise source.error(at, "this row has more cells than the header. Quote names that hold the delimiter.")
        _check_weights(source, at, [cells[k] for k in weights if k < len(cells)])
    return body if len(top) == 2 else [Row(at, [(cells + [""] * len(top))[k] for k in ends]) for at, cells in body]


def _two_ways(cells: list[str], other: str) -> str:
    return (
        f"is '{brief(' '.join(cells))}' {other} or part of the graph? Put # before it, or else put the header "
        "source,target above it."
    )


def _check_weights(source: Source, line: int, weights: list[str]) -> None:
    if any(number(cell) == 0 or cell.lower() in ("false", "no") for cell in weights):
        raise source.error(line, "is an edge of weight 0 a conflict? Delete the row, or give it another weight.")
    if weights:
        source.note("the weights are ignored: every edge is a conflict.")


def _check_columns(source: Source, rows: list[Row]) -> None:
    """A third column must be weights, and must not make sense as a further neighbour."""
    wide = [row for row in rows if len(row.cells) > 2]
    ragged = any(len(row.cells) == 2 for row in rows)
    for line, cells in wide:
        if not cells[0]:
            raise source.error(line, "the first cell is empty. Fill it in, or delete the row.")
        if ragged or len(cells) > 3 or number(cells[2]) is None:
            raise source.error(
                line, f"expected two nodes, but found '{brief(' '.join(cells))}'. Keep one conflict a line, "
                "quote names with spaces, and title further columns, as in source,target,weight. "
                "A matrix must be square and full.",
            )  # fmt: skip
        _check_weights(source, line, cells[2:])
    nodes = {cell for row in rows for cell in row.cells[:2]}
    listed = all(cells[2] in nodes and cells[2] not in cells[:2] for _, cells in wide)
    if wide and listed and len({row.cells[0] for row in rows}) == len(rows):
        raise source.error(
            wide[0].line, "is the third number a weight or a second neighbour? Put the header source,target,weight "
            "above the rows, or keep one conflict a line.",
        )  # fmt: skip


def _edge_list(source: Source, rows: list[Row]) -> Any:
    """Two nodes a line, or one for a node without conflicts."""
    _check_columns(source, rows)
    graph = networkx.Graph()
    for line, cells in rows:
        nodes = [cell for cell in cells[:2] if cell]
        if not cells[0] or (len(cells) > 2 and not cells[1]):
            cell = "second" if cells[0] else "first"
            raise source.error(line, f"the {cell} cell is empty. Fill it in, or delete the row.")
        for node in nodes:
            fractional = re.fullmatch(r"-?\d\.\d+e[-+]\d+", node) and whole(node) is None
            if node in _MISSING or node.endswith(":") or fractional:
                raise source.error(line, f"'{brief(node)}' is no node. Give two names or whole numbers a line.")
        if nodes[1:] and len({node if whole(node) is None else whole(node) for node in nodes}) == 1:
            raise source.error(line, f"'{brief(nodes[0])}' conflicts with itself; remove that edge.")
        graph.add_nodes_from([node for node in nodes if node not in graph], line=line)
        graph.add_edges_from([nodes] * (len(nodes) - 1))
    _check_names(source, graph)
    (line, top), rest = rows[0], {whole(cell) for row in rows[1:] for cell in row.cells[:2]}
    count, counts = len(rest), [whole(cell) for cell in top]
    if count > 3 and not source.notes and rest in ({*range(count)}, {*range(1, count + 1)}):
        repeated = count in rest and (len(top) == 1 or any({*top} == {*row.cells} for row in rows[1:]))
        if counts in ([count], [count, len(rows) - 1]) and not repeated:
            raise source.error(line, _two_ways(top, "the graph's size"))
    apart = [row for row in rows if len(row.cells) == 2 and all(graph.degree(x) == 1 for x in row.cells if x)]
    letters = all(len(node) == 1 for node in graph)
    for row in apart:
        if row is not rows[0] and not letters and _ends(row.cells) and not row.cells[0][-1].isdigit():
            raise source.error(row.line, "this looks like a header. Put # before it, and before any title.")
    if apart == rows[:1] and len(rows) > 2 and not source.notes and not top[0][-1].isdigit() and len(top[0]) > 1:
        source.note(f"line {line} is read as a conflict. If it is a header, put # before it.")
    return graph


def _check_names(source: Source, graph: Any) -> None:
    folded = {node: unicodedata.normalize("NFKC", node).casefold() for node in graph}
    spellings = {folded[node]: node for node in graph}
    if twice := [node for node in graph if spellings[folded[node]] != node]:
        other = spellings[folded[twice[0]]]
        raise source.error(
            graph.nodes[other]["line"],
            f"'{brief(other)}' and '{brief(twice[0])}' differ only in case or width. Spell one node one way.",
        )
    numbered, first = {node for node in graph if node[-1].isdigit()}, list(graph)[:2]
    digits, edges = any(map(str.isdigit, graph)), graph.number_of_edges()
    for node, line in graph.nodes(data="line"):
        # A first line of plain words that occur nowhere else is no edge between numbered nodes.
        apart = len(numbered) == len(graph) - 2 > 0 and node in first and not {node, *graph[node]} & numbered
        if (digits and not node.isdigit() and whole(node) is None) or apart:
            raise source.error(
                line, f"'{brief(node)}' stands among numbered nodes. If that is a title or a header, put # before it."
            )
        if not edges and whole(node) is None and re.search(r"\w[-–:|]\w", node):
            raise source.error(line, f"is '{brief(node)}' one node or two? Put a space between two.")
