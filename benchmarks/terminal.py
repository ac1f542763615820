"""Runs a command on a terminal of its own, under a cap on memory, and presses Ctrl-C if it outlasts a cap on time."""

import fcntl
import os
import pty
import resource
import select
import signal
import subprocess
import sys
import termios
import time
from typing import NamedTuple

MEMORY = 4 * 2**30
_PATIENCE = 10  # seconds after Ctrl-C, before the command is killed


class Run(NamedTuple):
    """``seconds`` are the processor's. ``silence`` is the longest wait for output, and ``stop`` that after Ctrl-C."""

    status: int
    shown: str
    seconds: float
    mebibytes: int
    silence: float
    stop: float | None


def _prepare():
    fcntl.ioctl(0, termios.TIOCSCTTY, 0)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))


def on_terminal(arguments, cap, cue=b"", **options):
    """The cap counts from when the terminal shows ``cue``."""
    terminal, device = pty.openpty()
    options |= dict.fromkeys(("stdin", "stdout", "stderr"), device) | {"start_new_session": True}
    process = subprocess.Popen([sys.executable, "-m", "driftwork", *arguments], preexec_fn=_prepare, **options)
    os.close(device)
    shown, silence, began, pressed, heard = b"", 0.0, None, None, time.monotonic()
    while True:
        ready, now = select.select([terminal], [], [], 0.05)[0], time.monotonic()
        silence, began = max(silence, now - heard), began or (now if cue in shown else None)
        if ready:
            try:
                shown, heard = shown + os.read(terminal, 2**16), now
            except OSError:  # every process has let go of the terminal
                break
        if pressed and now > pressed + _PATIENCE:
            os.killpg(process.pid, signal.SIGKILL)
        elif began and not pressed and now > began + cap:
            os.write(terminal, b"\x03")
            pressed = now
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    os.close(terminal)
    used, peak = usage.ru_utime + usage.ru_stime, usage.ru_maxrss // 2**10
    return Run(process.returncode, shown.decode(errors="replace"), used, peak, silence, pressed and now - pressed)
