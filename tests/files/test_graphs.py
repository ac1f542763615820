"""Graph files as other programs write them."""

import json
import random

import networkx
import numpy
import pytest

import driftwork as dw


def read(write, text):
    model = dw.conflict_graph(write(text, "g.txt"), load=0.5)
    return model.labels, sorted(map(sorted, model.conflicts)), " ".join(model.notes)


def graphml(nodes, key='<key id="d" for="node" attr.name="name" attr.type="string"/>', data="{}"):
    """A path from the first node through the last to the second."""
    ids = list(nodes)
    body = "".join(f'\n<node id="{k}"><data key="d">{data.format(x)}</data></node>' for k, x in nodes.items())
    edges = "".join(f'<edge source="{k}" target="{ids[2]}"/>' for k in ids[:2])
    spaces = 'xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml"'
    return f'<graphml {spaces}>{key}<graph edgedefault="undirected">{body}{edges}</graph></graphml>'


ABC, NAMES = ("a", "b", "c"), ("ann", "bob", "cy")
YED = '<key id="d" for="node" yfiles.type="nodegraphics"/>', "<y:ShapeNode><y:NodeLabel>{}</y:NodeLabel></y:ShapeNode>"
GEPHI = '<key id="d" for="node" attr.name="label" attr.type="string"/>'
# Each is the path 1 - 2 - 3: the text, the nodes' names, and a phrase of the notes.
PATHS = [
    ("ap#1 ap#2\nap#2 ap#3 # last", ("ap#1", "ap#2", "ap#3"), "order: ap#1, ap#2, ap#3"),
    ("AP #1,AP #2\nAP #2,AP #3", ("AP #1", "AP #2", "AP #3"), ""),
    ("1 2#first\n#1 3\n2 3 # it's #N/A", (), ""),
    ("a b# first\nb c #2", ABC, ""),
    ("u,v\nann,bob\nbob,cy", NAMES, "line 1 is a header"),
    ("u,v\na,b\nb,c", ABC, "header"),
    ("u v\nv w", ("u", "v", "w"), ""),
    ("node1,node2\nnode2,node3", ("node1", "node2", "node3"), ""),
    ("node1,node2\n1,2\n2,3", (), "header"),
    ("Node A;Node B\nann;bob\nbob;cy", NAMES, "header"),
    ("my links\n1 2\n2 3", (), "header"),
    ("0,1\nann,bob\nbob,cy", NAMES, "header"),
    (",source,target\n0,1,2\n1,2,3", (), "row numbers"),
    ('"from" "to"\n"1" "a" "b"\n"2" "b" "c"', ABC, "header"),
    ("Id,Source,Target,Type,Weight\n0,a,b,Undirected,1\n1,b,c,Undirected,2", ABC, "weights are ignored"),
    ("wer,wen,km\nann,bob,3\nbob,cy,4", NAMES, "Ignored: km"),
    ('"Room A" "Room, B"\n"Room, B" \'#C\'', ("Room A", "Room, B", "#C"), ""),
    ("Room A\tRoom B\nRoom B\tRoom C\nRoom C", ("Room A", "Room B", "Room C"), ""),
    ('"1,2"\n"2,3"', (), ""),
    (",1,2\n,2,3\n,,", (), ""),
    ("[[1, 2],\n [2, 3]]", (), ""),
    ("1\t\t2\n\t2\t3", (), ""),
    ("start end\nend mid", ("start", "end", "mid"), ""),
    ("1 2;\n2,3,\n3,", (), ""),
    ("1 2 0.5\n2 3 1e-3", (), "weights are ignored"),
    ("1 2 1\n2 3 1", (), "weights are ignored"),
    ("1;2;0,5\n2;3;1,5", (), "weights are ignored"),
    ("a b {'weight': 2, 'c': '#f00'}\nb c {}", ABC, "weights"),
    ("(0, 0) (0, 1) {}\n(0, 1) (0, 2) {}", ("(0, 0)", "(0, 1)", "(0, 2)"), ""),
    ("% sym\n1E+00 2\n// note\n2 3", (), ""),
    ("```csv\nu,v\nann,bob\nbob,cy\n```", NAMES, "header"),
    ("a,e\u0301\n\u00e9,c", ("a", "\u00e9", "c"), ""),
    ("1 -> 2\n3 -> 2", (), "directions"),
    ("0 1 0\n1 0 1\n0 1 0", (), "adjacency matrix"),
    ("1 1 0\n1 1 1\n0 1 1", (), "diagonal"),
    ("0,2.5,0\n0,0,1\n0,0,0", (), "not symmetric"),
    (",a,b,c\nb,1,0,1\na,0,1,0\nc,0,1,0", ABC, "adjacency matrix"),
    ("a b c\n0 1 0\n1 0 1\n0 1 0", ABC, "adjacency matrix"),
    ('"","V1","V2","V3"\n"1",0,1,0\n"2",1,0,1\n"3",0,1,0', ("V1", "V2", "V3"), ""),
    ("c a path\np edge 3 2\ne 2 3\ne 1 2", (), ""),
    ('// a path\ngraph G {\n node [shape=box]; a:n -- "b" [weight=2]\n subgraph s { b -- c } }', ABC, "weights"),
    ('graph {\n 0 [\n name=3\n ];\n 1 [name="1"]; 2 [name=2]; 2 -- 0 [src=x]; 2 -- 1 }', (), "by their names"),
    ("digraph { 2 -> {1 3} }", (), "directions"),
    ("graph { 1 -- 2 -- 3; }\n", (), ""),
    ('graph { 0 [label="3"]; 1 [label="1"]; 2 [label="2"]; 0 -- 2; 1 -- 2 }', (), "labels"),
    (graphml({"n0": 3, "n1": 1, "n2": 2}), (), "by their names"),
    (graphml({"n0": "L3", "n1": "L1", "n2": "L2"}, *YED), ("L1", "L2", "L3"), "by their labels"),
    (graphml({"0": 3, "1": 1, "2": 2}, GEPHI), (), "by their labels"),
    (graphml({"3": "ap", "1": "ap", "2": "hub"}, GEPHI), (), "labels are ignored"),
    (graphml({"3": "cy", "1": "ann", "2": "bob"}, GEPHI), NAMES, ""),
]


@pytest.mark.parametrize(("text", "names", "phrase"), PATHS)
def test_a_path(write, text, names, phrase):
    labels, edges, notes = read(write, text)
    assert (labels, edges) == (names, [[0, 1], [1, 2]]) and phrase in notes


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("1,2\n#N/A,4", "line 2: '#N/A' is a spreadsheet's error"),
        ("1,2\n4,#REF!", "line 2: '#REF!'"),
        ("a b\n#DIV/0! c", "line 2: '#DIV/0!'"),
        ("a,b\nb,nan", "line 2: 'nan'"),
        ("1,2\n,4", "line 2: the first cell is empty"),
        ("1\t2\n\t4", "line 2: the first cell is empty"),
        ("u,v,w\n1,2,1\n,4,1", "line 3: the first cell is empty"),
        ("a b#c", "line 1: is the #"),
        ("#1,#2", "line 1: is the #"),
        ("1 2 3\n2 3 1", "line 1: is the third number"),
        ("1 2 1\n2 3 0", "line 2: is an edge of weight 0"),
        ("a b c\nb c", "line 1: expected two nodes"),
        ("1 2, 2 3", "line 1: is '1 2' one node or two"),
        ("1 -- 2 -- 3", "line 1: more than two"),
        ("1 {2, 3}", "line 1: braces"),
        ("5 4\n0 1\n1 2\n2 3\n3 4", "line 1: is '5 4' the graph's size"),
        ("u v\nx y", "line 1: is 'u v' a header"),
        ("Conflicts\nsource,target\nann,bob", "line 2: this looks like a header"),
        ("u,v\nann,bob\nu,v\nbob,cy", "line 3: the header is repeated"),
        ("link1,link2\nlink3,link4", "line 1: is 'link1 link2' a header"),
        ("id,wer,wen\n1,5,6\n2,6,7", "line 1: which two columns"),
        ("1 2\n2 2", "line 2: '2' conflicts with itself"),
        ("1.0e+00 2.5e+00", "line 1: '2.5e.00' is no node"),
        ("0 -1 0\n-1 0 1\n0 1 0", "line 1: an adjacency matrix"),
        ("p edge 3 2\ne 1 2", "line 1: 2 edges are announced"),
        ("p edge 3 1\ne 1 4", "line 2"),
        ("graph { a -- b }\ngraph { c }", "line 2: a second graph"),
        ("graph {\n a -- b\n c -- }", "not valid dot"),
        ("graph { a -- b }\n b -- c }", "not valid dot"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "not valid GML"),
        (graphml({"n0": "a", "n1": "b", "n2": "a"}), "line 4: node n2 shares the name 'a'"),
        ("# nothing", "no nodes"),
        ("source,target", "no nodes"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\nd,0,1,0", "line 1: .* A matrix must be square"),
        (",A,B,C\na,0,1,0\nb,1,0,1\nc,0,1,0", "line 1: .* named alike"),
        ("My report,\nu,v\nann,bob", "line 2: this looks like a header"),
        ('a,b\n"c\nd",e', "line 2: a quotation mark"),
        ("a,b\nc\td,e", "line 2: is 'd,e' one node or two"),
        ("a: b\nb: c", "line 1: 'a:' is no node"),
        ("\uff11,2\n1,3", "line 2: .* differ only in case or width"),
        ("1 2\n1.0 1", "line 2: '1.0' conflicts with itself"),
        ("p edge 2 1\ne 1 1", "line 2: '1' conflicts with itself"),
        ("%%MatrixMarket matrix coordinate pattern\n3 3 1\n2 1", "line 1: Matrix Market"),
        ('<?xml version="1.0"?>\n<gexf></gexf>', "line 2: .* GEXF are not read"),
    ],
)
def test_refusals(write, text, phrase):
    with pytest.raises(dw.DriftworkError, match=phrase):
        read(write, text)


WRITERS = [
    networkx.write_edgelist,
    networkx.write_graphml,
    networkx.write_gml,
    networkx.nx_pydot.write_dot,
    lambda graph, path: networkx.write_weighted_edgelist(graph, path, delimiter=","),
    lambda graph, path: numpy.savetxt(path, list(graph.edges), header="u v"),
    lambda graph, path: numpy.savetxt(path, list(graph.edges(data="weight")), delimiter=","),
    lambda graph, path: numpy.savetxt(path, networkx.to_numpy_array(graph, sorted(graph))),
]


@pytest.mark.parametrize("seed", range(8))
def test_every_writer_gives_the_same_graph(tmp_path, seed):
    rng, size, graph = random.Random(seed), 3 + seed, networkx.Graph()
    edges = [(rng.randrange(1, v), v) for v in range(2, size + 1) for _ in range(2)]
    graph.add_edges_from(rng.sample(edges, len(edges)), weight=0.5)
    for writer in WRITERS:
        writer(graph, tmp_path / "g")
        model = dw.conflict_graph(tmp_path / "g", load=0.1)
        assert {(min(edge) + 1, max(edge) + 1) for edge in model.conflicts} == set(edges) and not model.labels


@pytest.mark.parametrize("key", ["graph", "conflicts"])
def test_networkx_graphs(key):
    graph = networkx.MultiDiGraph([("x", "y", {"weight": 2}), ("z", "y", {}), ("y", "z", {})])
    access, links = dw.random_access(0.2, **{key: graph}), dw.conflict_graph(load=0.5, **{key: graph})
    assert access.neighbours == (2, 5, 2) and links.conflicts == ((0, 1), (1, 2))
    for result in (dw.stability(access), dw.derive(links)):
        notes = " ".join(json.loads(result.render("json"))["model_notes"])
        assert "directions" in notes and "weights" in notes and "order: x, y, z" in notes


def test_weights_are_not_service_rates():
    graph = networkx.complete_bipartite_graph(1, 2)
    graph[0][1]["weight"] = 3
    assert "weights" in " ".join(dw.parallel_servers(graph, load=[0.5, 0.5]).notes)
    with pytest.raises(dw.DriftworkError, match="multigraph"):
        dw.parallel_servers(networkx.MultiGraph(graph), load=[0.5, 0.5])
