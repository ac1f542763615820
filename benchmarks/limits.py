"""Tries every row of docs/limits.md from both sides, and Ctrl-C inside each library. That page gives the rules.

Usage: python benchmarks/limits.py [SECONDS [WORD ...]], on Linux. SECONDS is the cap, and the words select requests by
their row or their text. It exits with 1 if a request fails, or a row has none.
"""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from contextlib import contextmanager, nullcontext
from pathlib import Path

import sized
from measure import ROOT, table
from terminal import on_terminal

CAP = 4
REFUSAL = 2.5  # seconds beyond start-up
SILENCE = 2.5
STOP = 1.5

_UNEQUAL = "--set sigma1=1 --set sigma2=1 --set sigma3=2"

# A row of the table, by its name or its first words. Then a command, a size inside, and sizes outside.
# {f.x} stands for a file that holds sized.f(size).
REQUESTS = [
    ("queues", "derive {numeric.toml}", 24, 25),
    ("queues", "solve {numeric.toml} --method closed-form", 24, 25),
    ("queues", "derive {equal.toml}", 600, 601),
    ("queues", "solve {equal.toml}", 600, 601),
    ("queues", "solve {jackson.toml}", 600, 601),
    ("schedules", "derive {ring.toml}", 35, 36),
    ("schedules", "derive {unequal.toml}", 16, 18),
    ("rays", "derive {ring.toml} --region", 21, 25),
    ("rays", "solve {layers.toml} --method closed-form", 6, 15),
    ("moment", "derive brownian --moment {}", 60, 61),
    ("equations", "derive switch-3x3 --moment {}", 11, 12),
    ("equations", "derive {numeric.toml} --moment 2", 11, 12, 24),
    ("equations", "derive {switch.toml} --moment 2", 11, 12, 24),
    ("equations", "derive {dedicated.toml}", 62, 63, 600),
    ("equations", "derive {streams.toml}", 62, 63, 600),
    ("equations", "derive {links.toml}", 63, 64, 600),
    ("equations", "derive {tandem.toml}", 62, 63, 600),
    ("equations", "derive {jackson.toml}", 62, 63, 600),
    ("equations", "derive {motion.toml}", 62, 63, 600),
    ("equations", "check switch-2x2 'eps^{0}*E[q1^{0}] >= 1'", 8, 9),
    ("equations", "check {tandem.toml} 'eps*E[q1] >= 1'", 61, 62, 600),
    ("terms", "derive switch-2x2 --moment {}", 11, 12, 40),
    ("terms", "solve {switch.toml}", 17, 18, 24),
    ("terms", "generic --dimension {}", 38, 39),
    ("pieces", "solve {layers.toml} --method closed-form", 6, 7),
    ("closure", "solve {tandem.toml} --method closure", 18, 19, 600),
    ("monte-carlo", "solve {layers.toml} --method monte-carlo --limit monte-carlo=1", 26, 27),
    ("program", "bounds {numeric.toml} q1", 17, 18, 24),
    ("moments", "bounds switch-2x2-bernoulli q1 --order {}", 9, 10),
    ("moments", "bounds {numeric.toml} q1 --order 4", 3, 4, 24),
    ("moments", "bounds {numeric.toml} q1 --order 2", 4, 5),
    ("claims", "check ad-hoc --file {claims.txt}", 2_000, 2_001),
    ("replicas", "simulate ad-hoc --eps 0.5 --replicas {}", 16_384, 16_385),
    ("simulation", "simulate ad-hoc --eps 0.1 --slots {}e11", 2, 3),
    ("states", "stationary n-system --eps 0.2 --cut {}", 631, 632),
    ("classes", "stability {aloha.toml}", 2_000, 2_001),
    ("environment", "stability {grid.toml}", 7, 8, 20),
    ("iterations", "stability csma-line --limit iterations={}", 20_000, 1),
    ("pdflatex", "derive ad-hoc -o report.pdf --limit pdflatex=2 {pdflatex}", 1, 3),
    ("Seconds of waiting", "simulate ad-hoc --eps 0.5 --slots 1e5 --scheduler {cluster}", 40, 65),
    ("Bytes", "derive {padded.toml}", 5_000_000, 5_000_001),
    ("Characters in a formula", "check ad-hoc --file {characters.txt}", 200_000, 200_001),
    ("Steps", "check ad-hoc --file {steps.txt}", 310, 320),
    ("Terms", "check switch-2x2 --file {terms.txt}", 23, 24),
    ("A formula's degree", "check ad-hoc --file {degree.txt}", 100, 101),
    ("An exponent", "check ad-hoc 'eps*E[q1] >= -sigma1^{}'", 100, 101),
    ("Digits", "check ad-hoc --file {digits.txt}", 1_000, 1_001),
    ("Depth of brackets", "check ad-hoc --file {brackets.txt}", 40, 41),
    ("Depth of abbreviations", "check ad-hoc --file {abbreviations.txt}", 10, 11),
    ("Depth of sums", "check ad-hoc --file {sums.txt}", 8, 9),
    ("Values of an index", "check ad-hoc --file {summed.txt}", 20_000, 20_001),
    ("Entries", "check ad-hoc --file {entries.txt}", 141, 142),
    ("Products", "check ad-hoc --file {products.txt}", 2, 3),
    ("Cases", "check ad-hoc --file {cases.txt}", 1_000, 1_001),
    ("Other readings", "check ad-hoc --file {readings.txt}", 4, 5),
    ("Credit", "check ad-hoc --file {macros.tex}", 14, 15),
    ("Macros", "check ad-hoc --file {runaways.tex}", 5, 6),
    ("Files", "check ad-hoc --file {files.tex}", 2_000, 2_001),
    ("Characters in a symbol", "derive {symbol.toml}", 24, 25),
    ("The dimension", "counts --dimension {0} --moment {0}", 5_000, 5_001),
    ("The closure's degree", f"solve three-queue {_UNEQUAL} --method closure --tolerance 1e-{{}}", 2, 14),
    ("Slots", "stability {packets.toml}", 1_000_000, 1_000_001),
    ("A simulated Poisson", "simulate {poisson.toml} --eps 0.001 --slots 1e4", 1_000_000, 1_002_000),
]

# What is said on meeting a limit, where that is not "the limit 'NAME'".
SIGNS = {
    "iterations": "--limit iterations",
    "pdflatex": "--limit pdflatex",
    "Seconds of waiting": "no worker for 50 seconds",
    "Bytes": "5,000,000 bytes",
    "Characters in a formula": "200,000 characters",
    "Steps": "200,000 steps",
    "Terms": "20,000 terms",
    "A formula's degree": "degree 100",
    "An exponent": "100 at most",
    "Digits": "1,000 digits",
    "Depth of brackets": "nested 40 deep",
    "Depth of abbreviations": "more than 10 deep",
    "Depth of sums": "nested 8 deep",
    "Values of an index": "20,000 terms",
    "Entries": "if it is small",
    "Products": "3,000,000 steps",
    "Cases": "1,000 values",
    "Other readings": "read in many ways",
    "Credit": "limit on a macro's length",
    "Macros": "error: Line",
    "Files": "2,000 files",
    "Characters in a symbol": "up to 24 letters",
    "The dimension": "5,000",
    "The closure's degree": "no higher degree",
    "Slots": "1,000,000",
    "A simulated Poisson": "above a million",
}

# Ctrl-C comes so many seconds after the terminal shows the cue. Kernels are compiled afresh.
INTERRUPTS = [
    ("HiGHS", "bounds {numeric.toml} q1 --limit program=2000", 24, "solving a linear program", 2),
    ("Clarabel", "bounds switch-2x2-bernoulli q1 --order {} --limit moments=9000", 12, "solving a semidefinite", 2),
    ("pdflatex", "derive switch-2x2 --moment {} --full -o report.pdf", 5, "running pdflatex", 0),
    ("Numba", "simulate {numeric.toml} --eps 0.1", 8, "simulating", 1),
    ("Numba", "solve {tandem.toml} --method monte-carlo", 8, "simulating", 1),
    ("verify", "verify {numeric.toml} --slots 1e10", 3, "simulating", 1),
    ("verify", "verify ad-hoc --slots 1e10", 0, "%", 3),
]

_CLUSTER = """
import sys, time
from distributed import LocalCluster
with LocalCluster(n_workers=0, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None) as cluster:
    print(cluster.scheduler_address, flush=True)
    time.sleep(float(sys.argv[1]))
    cluster.scale(1)
    sys.stdin.read()
"""


@contextmanager
def late_cluster(seconds, environment):
    """The address of a local scheduler that gets its worker after so many seconds."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen([sys.executable, "-c", _CLUSTER, str(seconds)], env=environment, **pipes) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()


def attempt(command, size, cap, cue=""):
    """The run, all that it said, and the files that it left beside its report."""
    with tempfile.TemporaryDirectory() as name, tempfile.TemporaryDirectory() as cache:
        folder = Path(name)
        environment = os.environ | {"PYTHONPATH": str(ROOT / "src"), "OPENBLAS_NUM_THREADS": "1"}
        environment |= {"DRIFTWORK_CACHE": cache} if cue else {}
        (folder / "empty.tex").touch()
        for file, function in re.findall(r"\{((\w+)\.\w+)\}", command):
            (folder / file).write_text(getattr(sized, function)(size))
            command = command.replace(f"{{{file}}}", file)
        if "{pdflatex}" in command:  # a stand-in that takes so many seconds
            (folder / "pdflatex").write_text(f"#!/bin/sh\n: > report.pdf\nexec sleep {size}\n")
            (folder / "pdflatex").chmod(0o755)
            environment["PATH"] = f"{folder}:{environment['PATH']}"
        before, waits = set(folder.iterdir()), "{cluster}" in command
        with late_cluster(size, environment) if waits else nullcontext() as address:
            arguments = shlex.split(command.format(size, pdflatex="", cluster=address))
            arguments += [] if "-o" in arguments else ["-o", "report.txt"]
            environment["TMPDIR"] = name
            run = on_terminal(arguments, 80 if waits else cap, cue.encode(), cwd=folder, env=environment)
        report = "".join(path.read_text() for path in folder.glob("report.txt"))
        litter = [path.name for path in set(folder.iterdir()) - before if path.stem != "report"]
        return run, " ".join(f"{run.shown} {report}".split()), litter + list(Path(cache).glob(".*"))


def faults(run, said, litter):
    """What no run may do."""
    yield from [f"silent for {run.silence:.1f} s"] * (run.silence > SILENCE)
    yield from [f"left {litter}"] * bool(litter)
    yield from ["a traceback"] * ("Traceback" in said)
    if run.stop:
        yield from [f"{run.stop:.1f} s to stop"] * (run.stop > STOP)


def error_in(run, said):
    return found[0] if (found := re.search("error: .{0,150}", said)) else f"status {run.status}"


def tried(row, command, size, is_inside, cap, start_up):
    run, said, _ = outcome = attempt(command, size, start_up + (cap if is_inside else 4 * cap))  # however late
    found, is_met = list(faults(*outcome)), SIGNS.get(row, f"the limit '{row}'") in said
    if is_inside:
        ending = "progress" if run.status == 130 else "result"
        found += [error_in(run, said)] * (is_met or run.status not in (0, 1, 3, 130))
        found += ["not read"] * ("cannot be read" in said and row != "Macros")  # those five are reported
    else:
        ending = "refusal"
        found += [f"not refused: {error_in(run, said)}"] * (not is_met)
        found += ["late"] * (run.seconds > start_up + REFUSAL and "{cluster}" not in command)  # that one is a wait
    return row, command, size, ending, run, found


def interrupted(library, command, size, cue, seconds):
    run, said, _ = outcome = attempt(command, size, seconds, cue)
    return library, command, size, "Ctrl-C", run, [*faults(*outcome), *[error_in(run, said)] * (run.status != 130)]


def untried():
    rows = re.findall(
        r"^\| (?:`(.+?)` \| [\d,]+ \||fixed \| [\d,]+ \| (.+))", (ROOT / "docs/limits.md").read_text(), re.M
    )
    names = {request[0] for request in REQUESTS}
    return [name or text for name, text in rows if name not in names and not text.startswith(tuple(names))]


def main(cap, words):
    def chosen(rows):
        return [row for row in rows if not words or any(word in f"{row[0]} {row[1]}" for word in words)]

    def trials():
        for row, command, *sizes in chosen(REQUESTS):
            yield from (tried(row, command, size, size == sizes[0], cap, start_up) for size in sizes)
        yield from (interrupted(*row) for row in chosen(INTERRUPTS))

    def lines():
        for *request, run, found in trials():
            verdicts.append(not found)
            yield *request, run.seconds, run.mebibytes, run.silence, run.stop or "", "; ".join(found) or "pass"

    start_up, verdicts = min(attempt("derive ad-hoc", 0, 60)[0].seconds for _ in range(3)), []
    table(["Row", "Request", "Size", "Ending", "Seconds", "MiB", "Silence", "Stop", "Verdict"], lines())
    print(f"{sum(verdicts)} of {len(verdicts)} pass. Start-up takes {start_up:.2f} s. Rows not tried: {untried()}")
    return int(bool(untried()) or not all(verdicts))


if __name__ == "__main__":
    seconds, *selection = sys.argv[1:] or [CAP]
    sys.exit(main(float(seconds), selection))
