"""A Dask cluster as an executor that never waits for ever, and takes no work from another version."""

import asyncio
import logging
import pickle
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, wait
from contextlib import suppress
from importlib import import_module
from typing import Any

from driftwork.errors import DriftworkError, Fault, brief

try:
    import cloudpickle
    from distributed import Client, KilledWorker
except ImportError:
    raise DriftworkError("--scheduler needs Dask. Install it with: pip install 'driftwork[dask]'") from None

PATIENCE = 50.0  # seconds without a worker's heartbeat; with the last probe and the closing, under a minute
_REPLY = 2.5  # seconds for the scheduler to answer one call
_CURE = "Check the cluster, or leave out --scheduler."
_log = logging.getLogger("distributed.client")


def _task() -> Callable[[str, bytes, bytes], bytes | str]:
    """A local function travels by value, so the scheduler needs no driftwork, and any worker can name its own."""

    def driftwork(wanted: str, function: bytes, arguments: bytes) -> bytes | str:
        try:
            if (found := import_module("driftwork").__version__) != wanted:
                return f"driftwork {found}"
        except ImportError:
            return "no driftwork"
        return cloudpickle.dumps(pickle.loads(function)(*pickle.loads(arguments)))

    return driftwork


class Cluster(Executor):
    def __init__(self, address: str) -> None:
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise (Fault if isinstance(error, OSError) else DriftworkError)(
                f"No Dask scheduler answers at {brief(address)} ({brief(error, 100)}). Check the address."
            ) from None
        self._quiet = logging.Filter("none")  # Dask logs a lost connection with a long traceback
        _log.addFilter(self._quiet)
        self._beats: set[tuple[str, float]] = set()
        self._heard = time.monotonic()

    def map(self, fn: Callable[..., Any], *iterables: Iterable[Any], **_: Any) -> Iterator[Any]:
        async def fetched(future: Any) -> Any:
            return await future

        client, version, function = self._client, import_module("driftwork").__version__, cloudpickle.dumps(fn)
        calls, pending = [cloudpickle.dumps(arguments) for arguments in zip(*iterables, strict=False)], []
        try:
            for future in client.map(_task(), [version] * len(calls), [function] * len(calls), calls, pure=False):
                pending.append(asyncio.run_coroutine_threadsafe(fetched(future), client.loop.asyncio_loop))
            for answer in pending:
                self._heard = time.monotonic()
                while not (wait([answer], PATIENCE / 50).done or answer.cancelled()):
                    self._probe()
                if isinstance(result := answer.result(), str):
                    raise Fault(f"A Dask worker has {brief(result)}. Install driftwork {version} on every worker.")
                yield pickle.loads(result)
        except KilledWorker as error:
            raise Fault(f"Dask workers keep dying in this run, perhaps for want of memory. {_CURE}") from error
        except Exception as error:
            if client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise Fault(f"The connection to the Dask scheduler was lost. {_CURE}") from error
        finally:
            for answer in pending:
                answer.cancel()

    def _probe(self) -> None:
        """A machine that drops off the network stays listed for minutes, so only a new heartbeat counts."""
        client, what = self._client, "The Dask cluster has had no worker"
        if client.status != "running":
            raise ConnectionError(client.status)
        try:
            workers = client.sync(client.scheduler.identity, callback_timeout=_REPLY)["workers"]
            beats = {(name, worker["last_seen"]) for name, worker in workers.items()}
            if beats - self._beats:
                self._beats, self._heard = beats, time.monotonic()
        except TimeoutError:
            what = "The Dask scheduler has not answered"
        if time.monotonic() - self._heard > PATIENCE:
            raise Fault(f"{what} for {PATIENCE:g} seconds. {_CURE}")

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with suppress(OSError):
            self._client.close(timeout=_REPLY)
        _log.removeFilter(self._quiet)
