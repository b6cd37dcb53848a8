"""Runs on a Dask cluster. Each thread of a Dask worker drives a worker process of ours."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from typing import Any

from stochsched import __version__
from stochsched.comparison.processes import Log, ProcessPool, Workers
from stochsched.comparison.worker import failure
from stochsched.errors import InputError, quoted
from stochsched.phrases import phrase

CONNECT_SECONDS = 10

_POOL = ProcessPool()


def run_on_worker(task: str, version: str) -> str:
    from distributed import Reschedule, Status, get_worker

    if version != __version__:
        raise RuntimeError(f"a worker has stochsched {__version__}")
    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]

    def cancelled() -> bool:
        # Dask cannot stop a thread. It only marks the task, or the worker.
        return state.state == "cancelled" or worker.status in (Status.closing, Status.closed)

    try:
        return _POOL.run(task, cancelled)
    except CancelledError:
        raise Reschedule from None


@contextmanager
def cluster_workers(address: str, log: Log) -> Iterator[Workers]:
    """The workers of a scheduler. Leaving the block ends our runs on them."""
    place = f"scheduler {quoted(address)}"
    client = _connect(address, place)
    from distributed import KilledWorker

    lost = InputError("the connection was lost. Run the same command to go on.", place)

    def answer(future: Future[str]) -> str:
        if future.cancelled():
            raise lost
        error = future.exception()
        if isinstance(error, KilledWorker):
            return failure("each Dask worker that took this run died.")
        if error:
            raise InputError(
                f"the cluster cannot run this ({error}). The scheduler and every worker need "
                f"stochsched {__version__}.",
                place,
            )
        return future.result()

    def submit(task: str) -> Future[str]:
        if client.status != "running":
            raise lost
        return executor.submit(run_on_worker, task, __version__)

    try:
        executor = client.get_executor(pure=False)
        if not client.nthreads():
            log("The scheduler has no workers yet. Waiting for `dask worker`.")
        yield Workers(submit, answer)
    finally:
        _close(client)


def _connect(address: str, place: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            phrase('{scheduler} needs Dask: pip install "stochsched[cluster]".')
        ) from None

    class Client(distributed.Client):
        def start(self, **keywords: Any) -> None:
            try:
                super().start(**keywords)
            except BaseException:
                # Left half started, a client holds up the interpreter's exit for many seconds.
                _close(self)
                raise

    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise InputError("there is no answer. Is `dask scheduler` running there?", place) from None
    except (ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(f"{error}. Addresses look like tcp://HOST:8786.", place) from None


def _close(client: Any) -> None:
    # Dask logs a traceback when it is closed while trying to reconnect.
    from distributed.utils import silence_logging_cmgr

    with silence_logging_cmgr(logging.CRITICAL), suppress(TimeoutError):
        client.close(timeout=0.5)
