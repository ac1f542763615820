"""Timing and memory, shared by the benchmarks. Each measurement runs in a process of its own."""

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

RELEASE = "a4eb7f4"
ROOT = Path(__file__).resolve().parents[1]
_TEMPLATE = """
import json, resource, sys, time
{setup}
start = time.{clock}()
{work}
seconds = time.{clock}() - start
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
if sys.platform == "linux":  # there that figure starts from the parent's
    peak = next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM")) / 2**10
print(json.dumps([seconds, peak]))
"""


@contextmanager
def release():
    """The release's source, taken from git, to give ``fresh``. It runs on the libraries that are installed now."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "src"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder, "src")


def fresh(work, setup="", repeats=3, source=ROOT / "src", clock="perf_counter"):
    """The least (seconds, peak MiB) of some code. ``setup`` is not timed, and no cache outlives a run."""
    command = [sys.executable, "-c", _TEMPLATE.format(setup=setup, work=work, clock=clock)]
    environment = os.environ | {"PYTHONPATH": str(source)}
    runs = [subprocess.check_output(command, cwd=ROOT / "benchmarks", env=environment) for _ in range(repeats)]
    return min(json.loads(run.splitlines()[-1]) for run in runs)


def command_seconds(*arguments, repeats=5):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return min(times)


def baseline_seconds():
    """The plain SymPy script on the 8x8 switch."""
    return fresh("switch_equations(8)", "from baseline import switch_equations; switch_equations(2)", 1)[0]


def table(header, rows):
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(f"{x:.3g}" if isinstance(x, float) else str(x) for x in row) + " |", flush=True)
    print()
