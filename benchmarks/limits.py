"""Tries the rows of docs/limits.md from both sides, each under a cap on time and memory.

Usage: python benchmarks/limits.py [SECONDS [WORD ...]]. The words select requests by their limit or their text.
"""

import os
import re
import resource
import shlex
import subprocess
import sys
import tempfile
from itertools import pairwise
from pathlib import Path

from measure import ROOT, table

MEMORY = 4 * 2**30


def model(kind, **keys):
    return f'kind = "{kind}"\n' + "".join(f"{key} = {value}\n" for key, value in keys.items())


def switch(n, arrivals=""):
    return model("switch", ports=n) + f"[arrivals]\n{arrivals}\n" * bool(arrivals)


def numeric(n):
    return switch(n, "variance = 1")


def ring(n):
    conflicts = [[i + 1, (i + 1) % n + 1] for i in range(n)]
    return model("conflict-graph", links=n, conflicts=conflicts, load=1, scale_load="true") + "[arrivals]\nvariance = 1"


def dedicated(n):
    return model("parallel-servers", compatible=[[i + 1] for i in range(n)], load=1) + "[arrivals]\nvariance = 1"


def balancing(rates, **keys):
    return model("load-balancing", **keys) + f"[arrivals]\nvariance = 1\n[service]\nrates = {rates}\nvariance = 1"


def equal(n):
    return balancing([1] * n, choices=2)


def unequal(n):
    return balancing([100 + i for i in range(n)], choices=n // 2)


def streams(n):
    return balancing([1] * n, allowed=[list(range(1, i + 2)) for i in range(n)], load=1)


def links(n):
    routes = [[i + 1] for i in range(n - 1)] + [list(range(1, n))]
    return model("bandwidth-sharing", capacities=[2] * (n - 1), routes=routes, load=1)


def tandem(n, heavy="true"):
    routing = [[int(j == i + 1) for j in range(n)] for i in range(n)]
    keys = {"arrival_rates": [1] + [0] * (n - 1), "service_rates": [1 + (heavy != "true")] * n, "routing": routing}
    return model("network", heavy_traffic=heavy, **keys) + "service_scv = 2" * (heavy == "true")


def jackson(n):
    return tandem(n, "false")


def motion(n):
    unit = [[int(i == j) for j in range(n)] for i in range(n)]
    reflection = [[int(i == j) - int(i == j + 1) for j in range(n)] for i in range(n)]
    return model("brownian", drift=[-1] * n, covariance=unit, reflection=reflection)


def aloha(n):
    return model("random-access", attempt=[f"1/{n + i}" for i in range(n)])


def grid(n):
    pairs = [[i + 1, i + k + 1] for i in range(n * n) for k in (1, n) if i + k < n * n and (k == n or (i + 1) % n)]
    return model("random-access", attempt=[0.1] * n * n, conflicts=pairs, packet_slots=10)


def packets(n):
    return model("random-access", attempt=[0.1, 0.1], packet_slots=n)


def poisson(n):
    return model("schedules", schedules=[[n]], load=[n]) + '[arrivals]\ndistribution = "poisson"'


def padded(n):
    return (switch(2) + "#").ljust(n, "x")


def symbol(n):
    return switch(2, f'variance = "{"s" * n}"')


def claims(n):
    return "".join(f"eps*E[q1+q2] = {k}*sigma1^2\n" for k in range(n))


def characters(n):
    return "eps*E[q1] >= 0".ljust(n - 2) + "+0"


def formula(text):
    return f"eps*E[q1] >= {text}"


def terms(n):
    return formula(f"(1+sigma1+sigma2+sigma3+sigma4)^{n}")


def summed(n):
    return formula(rf"\sum_{{i=1}}^{{{n}}} 0")


def steps(n):
    return formula(rf"\sum_{{i=1}}^{{{n}}} \sum_{{j=1}}^{{{n}}} 0")


def digits(n):
    return formula("-" + "1" * n)


def brackets(n):
    return formula("(" * n + "0" + ")" * n)


def sums(n):
    return formula("".join(rf"\sum_{{{index}=1}}^{{1}}" for index in "ijklmnrstv"[:n]) + " 0")


def abbreviations(n):
    return "".join(f"let v_{k + 1} = {f'v_{k}' if k else 0}\n" for k in range(n)) + formula(f"v_{n}")


def macros(n):
    names = [rf"\m{chr(97 + k)}" for k in range(n + 1)]
    doubling = "".join(rf"\def{b}{{{a}{a}}}" for a, b in pairwise(names))
    return rf"\def\ma{{}}{doubling} \[ \epsilon E[q_1] \ge 0 {names[-1]} \]"


def files(n):
    return r"\input{empty}" * n + r"\[ \epsilon E[q_1] \ge 0 \]"


# The limit, a command, a size inside, and a size outside. {f.x} stands for a file that holds f(size).
REQUESTS = [
    ("queues", "derive {numeric.toml}", 24, 25),
    ("queues", "derive {equal.toml}", 600, 601),
    ("queues", "solve {equal.toml}", 600, 601),
    ("queues", "solve {jackson.toml}", 600, 601),
    ("schedules", "derive {ring.toml}", 35, 36),
    ("schedules", "derive {unequal.toml}", 16, 18),
    ("rays", "derive fading --region --limit rays={}", 20_000, 1),
    ("moment", "derive brownian --moment {}", 60, 61),
    ("terms", "derive switch-2x2 --moment {}", 10, 40),
    ("equations", "derive switch-3x3 --moment {}", 11, 12),
    ("equations", "derive {numeric.toml} --moment 2", 11, 24),
    ("equations", "derive {switch.toml} --moment 2", 11, 24),
    ("equations", "derive {dedicated.toml}", 62, 600),
    ("equations", "derive {streams.toml}", 62, 600),
    ("equations", "derive {links.toml}", 63, 600),
    ("equations", "derive {tandem.toml}", 62, 600),
    ("equations", "derive {jackson.toml}", 62, 600),
    ("equations", "derive {motion.toml}", 62, 600),
    ("equations", "check switch-2x2 'eps^{0}*E[q1^{0}] >= 1'", 8, 9),
    ("equations", "generic --dimension {}", 38, 63),
    ("terms", "solve {numeric.toml} --method closed-form", 5, 24),
    ("closure", "solve {tandem.toml} --method closure", 8, 600),
    ("monte-carlo", "solve {tandem.toml} --limit monte-carlo=2", 30, 600),
    ("monte-carlo", "solve {motion.toml} --limit monte-carlo=2", 30, 600),
    ("monte-carlo", "solve {links.toml} --limit monte-carlo=2", 30, 600),
    ("monte-carlo", "solve {streams.toml} --limit monte-carlo=2", 30, 600),
    ("program", "bounds {numeric.toml} q1", 17, 24),
    ("moments", "bounds switch-2x2-bernoulli q1 --order {}", 8, 12),
    ("moments", "bounds {numeric.toml} q1 --order 4", 3, 24),
    ("moments", "bounds {numeric.toml} q1 --order 2", 4, 5),
    ("claims", "check ad-hoc --file {claims.txt}", 2_000, 2_001),
    ("replicas", "simulate ad-hoc --eps 0.5 --replicas {}", 16_384, 16_385),
    ("simulation", "simulate ad-hoc --eps 0.1 --slots 1e{}", 8, 13),
    ("states", "stationary n-system --eps 0.2 --cut {}", 500, 640),
    ("classes", "stability {aloha.toml}", 2_000, 2_001),
    ("environment", "stability {grid.toml}", 8, 20),
    ("iterations", "stability csma-line --limit iterations={}", 20_000, 1),
    ("bytes", "derive {padded.toml}", 5_000_000, 5_000_001),
    ("characters", "check ad-hoc --file {characters.txt}", 200_000, 200_001),
    ("steps", "check ad-hoc --file {steps.txt}", 250, 450),
    ("formula's terms", "check switch-2x2 --file {terms.txt}", 23, 24),
    ("sum's terms", "check ad-hoc --file {summed.txt}", 20_000, 20_001),
    ("exponent", "check ad-hoc 'eps*E[q1] >= -sigma1^{}'", 100, 101),
    ("digits", "check ad-hoc --file {digits.txt}", 1_000, 1_001),
    ("brackets", "check ad-hoc --file {brackets.txt}", 40, 41),
    ("abbreviations", "check ad-hoc --file {abbreviations.txt}", 10, 11),
    ("sums", "check ad-hoc --file {sums.txt}", 8, 9),
    ("macros", "check ad-hoc --file {macros.tex}", 14, 16),
    ("files", "check ad-hoc --file {files.tex}", 2_000, 2_001),
    ("name", "derive {symbol.toml}", 24, 25),
    ("counts", "counts --dimension {0} --moment {0}", 5_000, 5_001),
    ("slots", "stability {packets.toml}", 1_000_000, 1_000_001),
    ("mean", "simulate {poisson.toml} --eps 0.001 --slots 1e4", 1_000_000, 1_002_000),
]


def attempt(command, size, seconds, source=ROOT / "src"):
    """Processor seconds, peak MiB, and how it ended."""

    def cap():
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))

    def written(match):
        Path(folder, match[0][1:-1]).write_text(globals()[match[1]](size))
        return match[0][1:-1]

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "empty.tex").touch()
        arguments = shlex.split(re.sub(r"\{(\w+)\.\w+\}", written, command).format(size))
        environment = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
        with Path(folder, "output").open("w+") as output:
            options = {"cwd": folder, "env": environment, "stdout": output, "stderr": output, "preexec_fn": cap}
            process = subprocess.Popen([sys.executable, "-m", "driftwork", *arguments], **options)
            _, status, usage = os.wait4(process.pid, 0)
            output.seek(0)
            error = re.search(r"^error: (.{0,90})", output.read(), re.MULTILINE)
    used = usage.ru_utime + usage.ru_stime
    ending = error[1] if error else f"status {os.waitstatus_to_exitcode(status)}"
    return used, usage.ru_maxrss // 2**10, "out of time" if used > seconds - 0.2 else ending


if __name__ == "__main__":
    seconds, *words = sys.argv[1:] or ["90"]
    chosen = [row for row in REQUESTS if not words or any(word in f"{row[0]} {row[1]}" for word in words)]
    table(
        ["Limit", "Request", "Size", "Seconds", "MiB", "Ending"],
        ([name, text, size, *attempt(text, size, int(seconds))] for name, text, *sizes in chosen for size in sizes),
    )
