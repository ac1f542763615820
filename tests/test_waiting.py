"""Progress and Ctrl-C, with the real program on a terminal of its own and work that never returns from C."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest

from driftwork.cli.watch import line
from driftwork.progress import listening, progress, stage

pty = pytest.importorskip("pty")

PROGRAM = """
import itertools, os, sys, time, types
import driftwork
from driftwork.cli import main, watch
from driftwork.progress import progress, stage

watch.QUIET_SECONDS, watch.GRACE_SECONDS = 0, {grace}
result = types.SimpleNamespace(render=lambda *_, **__: "the report")

def work(*_):
{body}
    return result

driftwork.generic = work
main.main()
"""
STUCK = """
    with stage("stuck in C"):
        print(os.getpid(), flush=True)
        sum(itertools.repeat(0))
"""


@contextmanager
def running(body, *arguments, grace=0.2, **options):
    code = PROGRAM.format(body=body, grace=grace)
    command = [sys.executable, "-c", code, "generic", "--dimension=1", *map(str, arguments)]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "start_new_session": True} | options
    with subprocess.Popen(command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **options) as run:
        try:
            yield run
        finally:
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)


def read(terminal, until=b"the end"):
    seen = b""
    with suppress(OSError):
        while until not in seen and (data := os.read(terminal, 1000)):
            seen += data
    return seen


def on_screen(data):
    rows = []
    for row in data.decode().split("\n"):
        shown = ""
        for part in row.split("\r"):
            shown = part + shown[len(part) :]
        rows.append(shown.rstrip())
    return rows


def test_a_long_call_shows_its_stage_and_ctrl_c_leaves_the_line_and_the_file_clean(write):
    (terminal, device), output = pty.openpty(), write("as it was", "report.txt")
    with running(STUCK, "-o", output, stderr=device) as run:
        os.close(device)
        seen = read(terminal, b" stuck in C\r")
        os.killpg(run.pid, signal.SIGINT)
        assert run.wait(60) == 130
        assert b" stuck in C\r" in seen and on_screen(seen + read(terminal)) == [""]
    os.close(terminal)
    assert [path.read_text() for path in output.parent.iterdir()] == ["as it was"]


def test_a_warning_and_the_report_do_not_land_on_the_bar():
    body = """
    with progress(4) as show:
        show(1)
        sys.stdin.read()
        print("warning: x", file=sys.stderr)
    """
    terminal, device = pty.openpty()
    with running(body, stdin=subprocess.PIPE, stdout=device, stderr=device) as run:
        os.close(device)
        seen = read(terminal, b"25%")
        run.stdin.close()
        assert b"25%" in seen and on_screen(seen + read(terminal)) == ["warning: x", "the report"]
        assert run.wait(60) == 0
    os.close(terminal)


def test_results_so_far_get_the_time_to_be_reported_and_a_pipe_gets_no_progress():
    body = """
    with progress(4) as show:
        try:
            show(1)
            print(flush=True)
            while True:
                time.sleep(0.01)
        except KeyboardInterrupt:
            time.sleep(1.3)
    """
    with running(body, grace=1) as run:
        run.stdout.readline()
        os.killpg(run.pid, signal.SIGINT)
        assert (*run.communicate(timeout=60), run.returncode) == (b"the report", b"", 130)


@pytest.mark.parametrize("ending", ["Lost()", "atexit.register(time.sleep, 600), Lost.__del__(None)"])
def test_ctrl_c_that_is_lost_or_leaves_a_slow_exit_still_stops_the_work(ending):
    body = f"""
    import atexit
    class Lost:
        def __del__(self):
            print(flush=True)
            while True:
                time.sleep(0.01)
    with progress(4) as show:
        show(1)
        {ending}
        time.sleep(600)
    """
    with running(body) as run:
        run.stdout.readline()
        os.killpg(run.pid, signal.SIGINT)
        assert (*run.communicate(timeout=60), run.returncode) == (b"", b"", 130)


def test_work_that_is_killed_is_a_fault_with_a_message():
    with running(STUCK) as run:
        os.kill(int(run.stdout.readline()), signal.SIGKILL)
        assert b"If memory ran out" in run.communicate(timeout=60)[1] and run.returncode == 4


@pytest.mark.parametrize("number", [signal.SIGTERM, *[signal.SIGKILL] * (sys.platform == "linux")])
def test_the_work_ends_with_the_command(number):
    with running(STUCK) as run:
        run.stdout.readline()
        run.send_signal(number)
        assert run.communicate(timeout=60) == (b"", b"")  # the pipes close only once the work has ended too
        assert run.returncode == -number


def test_stages_nest():
    heard = []
    with listening(lambda *news: heard.append(news), "a"), stage("b"), progress(4, "c") as show:
        show(1)
    assert heard == [("a", None), ("b", None), ("c", None), ("c", 0.25), ("b", None), ("a", None)]
    assert line(61.9, "c", "0.5") == f"1:01 c [{'#' * 12:24}] 50%"
