"""Shows progress, and answers Ctrl-C, whatever the work is doing.

A long call into C keeps the interpreter's lock and puts off its signal handlers, so no thread can do either. The
process forks: the child carries on with the command, and the parent watches it and exits with its status.
"""

import io
import os
import select
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from functools import cache

from driftwork.progress import listening

INTERRUPTED = 130
QUIET_SECONDS = 1.5  # before anything is shown
GRACE_SECONDS = 1.0  # for the work to tidy up after Ctrl-C

_FAULT = 4
_BAR = 24


@contextmanager
def watched(what: str) -> Iterator[None]:
    """On leaving, the terminal's line is clean. Nothing is watched where the process cannot safely fork."""
    own = sys.stdout is sys.__stdout__ and sys.stderr is sys.__stderr__ and threading.active_count() == 1
    if not (own and hasattr(os, "fork") and (work := _forked())):
        yield
        return
    try:
        with listening(work.announce, what), redirect_stderr(work):
            yield
    except KeyboardInterrupt:
        work.send("abandon")
        raise
    finally:
        work.send("show")
        work.erase()


class _Work(io.TextIOWrapper):
    """The child's end. It stands in for stderr, so that a warning never lands on the line of progress."""

    def __init__(self, requests: int, replies: int) -> None:
        stream = io.FileIO(2, "w", closefd=False)
        super().__init__(stream, sys.stderr.encoding, "backslashreplace", write_through=True)
        self._requests, self._replies = requests, replies
        self._has_results = self._is_interrupted = False

    def send(self, *words: object) -> None:
        with suppress(OSError):
            os.write(self._requests, "\t".join(map(str, words)).encode() + b"\n")

    def announce(self, what: str, done: float | None) -> None:
        self._has_results |= bool(done)
        self.send("show", what, *([] if done is None else [done]))

    def erase(self) -> None:
        self.send("erase")
        os.read(self._replies, 64)

    def write(self, text: str) -> int:
        self.erase()
        return super().write(text)

    def interrupt(self, *_: object) -> None:
        """Ctrl-C comes from the terminal and again from the parent, so only the first counts."""
        if self._is_interrupted:
            return
        self._is_interrupted = True
        if self._has_results:
            self.send("spare")
        raise KeyboardInterrupt

    def unraisable(self, event: "sys.UnraisableHookArgs") -> None:
        """Ctrl-C is lost if it lands in a finalizer or a callback from C, of which Numba's compiler has many."""
        if event.exc_type is KeyboardInterrupt:
            self.send("abandon")
        else:
            sys.__unraisablehook__(event)


@cache
def _forked() -> _Work | None:
    """Returns in the child alone."""
    (inbox, requests), (replies, outbox), parent = os.pipe(), os.pipe(), os.getpid()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _ending())
    try:
        child = os.fork()
        for end in (requests, replies) if child else (inbox, outbox):
            os.close(end)
        if child:
            watcher = _Watcher(child, inbox, outbox)
        else:
            work = _Work(requests, replies)
            if signal.SIGINT in _ending():
                signal.signal(signal.SIGINT, work.interrupt)
                sys.unraisablehook = work.unraisable
            _die_with(parent)
            return work
    except OSError:
        return None
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    os._exit(watcher.status())


def _ending() -> list[signal.Signals]:
    return [x for x in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) if signal.getsignal(x) != signal.SIG_IGN]


def _die_with(parent: int) -> None:
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(1, ctypes.c_ulong(signal.SIGKILL))  # PR_SET_PDEATHSIG
    if os.getppid() != parent:
        os._exit(_FAULT)


class _Watcher:
    """After Ctrl-C the child is killed, unless it ends in time or has results to report. A second Ctrl-C ends that."""

    def __init__(self, child: int, inbox: int, outbox: int) -> None:
        self._child, self._inbox, self._outbox = child, inbox, outbox
        self._began = time.monotonic()
        self._draw_at = self._began + QUIET_SECONDS
        self._interrupted_at, self._is_spared, self._signal = 0.0, False, 0
        self._stage: list[str] = []
        self._drawn, self._unread = 0, b""
        for number in _ending():
            signal.signal(number, self._signalled)

    def _signalled(self, number: int, _: object) -> None:
        with suppress(ProcessLookupError):
            if not self._signal:
                self._signal, self._interrupted_at = number, time.monotonic()
                os.kill(self._child, number)
            elif time.monotonic() > self._interrupted_at + GRACE_SECONDS / 2:  # sooner, it is the same one again
                self._is_spared = False

    def status(self) -> int:
        while self._listen():
            now = time.monotonic()
            if self._signal and not self._is_spared and now > self._interrupted_at + GRACE_SECONDS:
                os.kill(self._child, signal.SIGKILL)
                break
            if self._stage and now >= self._draw_at:
                self._draw(line(now - self._began, *self._stage))
                self._draw_at = now + 0.2
        self._draw("")
        status = os.waitstatus_to_exitcode(os.waitpid(self._child, 0)[1])
        if self._signal == signal.SIGINT:
            return INTERRUPTED
        if self._signal:
            signal.signal(self._signal, signal.SIG_DFL)
            signal.raise_signal(self._signal)
        if status < 0:
            message = f"error: The work was stopped ({signal.strsignal(-status)}). If memory ran out, ask for less."
            print(message, file=sys.stderr, flush=True)
        return _FAULT if status < 0 else status

    def _listen(self) -> bool:
        """Whether the child still runs."""
        if not select.select([self._inbox], [], [], 0.1)[0]:
            return True
        data = os.read(self._inbox, 2**16)
        *requests, self._unread = (self._unread + data).split(b"\n")
        for request in requests:
            match request.decode().split("\t"):
                case ["show", *stage]:
                    self._stage = stage
                case ["spare" | "abandon" as plea]:
                    self._is_spared = plea == "spare"
                case ["erase"]:
                    self._draw("")
                    self._draw_at = max(self._draw_at, time.monotonic() + 0.5)
                    with suppress(OSError):
                        os.write(self._outbox, b"\n")
        return bool(data)

    def _draw(self, text: str) -> None:
        if not (text or self._drawn) or not os.isatty(2):
            return
        with suppress(OSError):
            if os.tcgetpgrp(2) != os.getpgrp():  # a job in the background keeps off the terminal
                return
        with suppress(OSError):
            text = text[: (os.get_terminal_size(2).columns or 80) - 1]
            os.write(2, f"\r{text:{self._drawn or 1}}\r".encode())
            self._drawn = len(text)


def line(seconds: float, what: str, done: str = "") -> str:
    bar = f" [{'#' * int(float(done) * _BAR):{_BAR}}] {float(done):.0%}" if done else ""
    return f"{seconds // 60:.0f}:{int(seconds % 60):02} {what}{bar}"
