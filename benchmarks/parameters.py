"""Models with parameters, against the release. Run: python benchmarks/parameters.py"""

from measure import fresh, release, table

SETUP = """
import itertools, networkx, driftwork as dw
str(dw.derive("ad-hoc"))
def downlink(users):
    def chance(on):
        return "*".join(f"p{i}" if x else f"(1 - p{i})" for i, x in enumerate(on, 1))
    states = [dict(probability=chance(on), rates=on) for on in itertools.product([0, 1], repeat=users)]
    load = [chance([0] * ahead + [1]) for ahead in range(users)]
    typical = {f"p{i + 1}": "1/2" for i in range(users)}
    return dw.conflict_graph(networkx.complete_graph(users), channel=states, load=load, parameters=typical)
model = downlink({users})
"""


def run(users, **options):
    return fresh("str(dw.derive(model))", SETUP.replace("{users}", str(users)), clock="process_time", **options)


def rows():
    with release() as source:
        baseline, peak = run(4, repeats=1, source=source)
    yield "4, release", baseline, 1.0, round(peak)
    for users in (4, 6):
        seconds, peak = run(users, repeats=3 if users == 4 else 1)
        yield users, seconds, baseline / seconds, round(peak)


if __name__ == "__main__":
    table(["Users", "CPU seconds", "Baseline / this", "Peak MiB"], rows())
