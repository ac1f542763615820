"""Deriving with symbolic variances, against the plain SymPy script. Run: python benchmarks/derive.py"""

from measure import baseline_seconds, command_seconds, fresh, release, table

SETUP = """
import itertools, networkx, driftwork as dw
dw.derive("ad-hoc")
def network(graph):
    return dw.conflict_graph(graph, load=1, scale_load=True)
def downlink(users):
    states = [dict(probability=f"1/{2**users}", rates=on) for on in itertools.product([0, 1], repeat=users)]
    return dw.conflict_graph(networkx.complete_graph(users), channel=states, **downlink_load(users))
def downlink_load(users):
    return dict(load=[f"1/{2**k}" for k in range(1, users + 1)])
"""
CASES = {
    "8x8 switch": "dw.switch(8)",
    "16x16 switch": "dw.switch(16)",
    "20 links, cycle": "network(networkx.cycle_graph(20))",
    "20 links, 4x5 grid": "network(networkx.grid_2d_graph(4, 5))",
    "20 links, random (p = 0.3)": "network(networkx.gnp_random_graph(20, 0.3, seed=1))",
    "20 links, dodecahedron": "network(networkx.dodecahedral_graph())",
    "downlink, 6 on/off users, d = 6": "downlink(6)",
}


def rows():
    baseline = baseline_seconds()
    yield "baseline, 8x8 switch", baseline, 1.0, "", ""
    with release() as source:
        for name, model in CASES.items():
            seconds, peak = fresh(f"dw.derive({model})", SETUP)
            before = fresh(f"dw.derive({model})", SETUP, source=source)[0]
            yield name, seconds, baseline / seconds, before / seconds, round(peak)


if __name__ == "__main__":
    table(["Model", "Seconds", "Baseline / this", "Release / this", "Peak MiB"], rows())
    imports = command_seconds("-c", "import sympy, scipy.optimize")
    command = command_seconds("-m", "driftwork", "derive", "switch-2x2")
    print(f"derive switch-2x2: {command:.2f} s, {command / imports:.2f} times importing sympy and scipy.optimize")
