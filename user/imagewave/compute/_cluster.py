"""Blocks of work on a Dask cluster."""

import asyncio
import concurrent.futures
import contextlib
import json
import logging
import math
import pickle
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from imagewave.compute._blocks import in_turn, one_thread
from imagewave.compute._memory import machine_memory
from imagewave.compute._plan import Plan
from imagewave.core._errors import InputError
from imagewave.core._version import __version__

# Seconds to wait for the scheduler's answer, and for a worker when there is none.
_CONNECT, _PATIENCE = 5, 30
# Dask pauses a worker at 80% of its memory limit, and Dask itself takes some.
_USABLE = 0.6


class Cluster:
    """A connection to a scheduler. ``slots`` counts the threads of its workers."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise InputError(
                'scheduler= needs Dask; install imagewave with its extra, as in ".[cluster]"'
            ) from error
        self._address = address
        if not address.strip():
            raise InputError("scheduler= has no value; give an address such as tcp://node1:8786")
        if address.endswith(".json"):
            address = _address_in(Path(address))
        try:
            with _quiet():
                # A client that fails to start prints tracebacks of its own, so knock first.
                # That takes a thread, since a notebook already runs an event loop in this one.
                with concurrent.futures.ThreadPoolExecutor(1) as aside:
                    aside.submit(asyncio.run, _knock(address)).result()
                self._client: Any = distributed.Client(
                    address, timeout=_CONNECT, set_as_default=False
                )
        except (OSError, ValueError, TypeError, EOFError, MemoryError) as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {address!r}; start one with dask scheduler, and "
                "give the address that it prints, such as tcp://node1:8786"
            ) from error
        try:
            with self._explained():
                self._survey()
        except BaseException:
            self.close()
            raise

    def share(self, cap: float | None) -> float:
        """The bytes for one block, if each worker may take ``cap``."""
        return min(min(cap or math.inf, limit) / threads for threads, limit in self._workers)

    def run(
        self,
        work: Callable[[Any], Any],
        blocks: Sequence[Any],
        label: str,
        cap: float | None,
        need: float,
    ) -> list[Any]:
        """``work`` of each block. Dask runs again what a lost worker had not delivered."""
        import cloudpickle

        share = self.share(cap)
        if need > share + 150e6 / max(threads for threads, _ in self._workers):
            raise InputError(
                f"the smallest block needs {need / 1e9:.3g} GB, but a worker's thread has "
                f"{share / 1e9:.3g} GB; give the workers more memory or fewer threads"
            )
        with self._explained():
            # As a task, not scattered data, it survives the loss of every worker that holds it.
            job = self._client.submit(bytes, cloudpickle.dumps((work, blocks, share)), pure=False)
            futures = self._client.map(_run_block, range(len(blocks)), job=job, pure=False)
            try:
                return [self._result(future) for future in in_turn(futures, label)]
            finally:
                with contextlib.suppress(OSError):
                    self._client.cancel(futures)

    def close(self) -> None:
        with _quiet(), contextlib.suppress(OSError):
            self._client.close(timeout=_CONNECT)

    def _survey(self) -> None:
        def installed() -> str:
            try:
                return str(__import__("imagewave").__version__)
            except ImportError:
                return ""

        found = self._result(self._client.submit(installed, pure=False))
        if found != __version__:
            have = f"imagewave {found}" if found else "no imagewave"
            raise InputError(f"the workers have {have}; install version {__version__} for them")
        workers = self._client.scheduler_info(n_workers=-1)["workers"].values()
        self._workers = [
            (worker["nthreads"], _USABLE * (worker["memory_limit"] or machine_memory()))
            for worker in workers
        ] or [(1, _USABLE * machine_memory())]
        self.slots = sum(threads for threads, _ in self._workers)

    def _result(self, future: Any) -> Any:
        seen = time.monotonic()
        while True:
            try:
                return future.result(timeout=2)
            except TimeoutError:
                if future.status == "error":
                    raise
            if self._client.status != "running":
                raise ConnectionError
            if self._client.nthreads():
                seen = time.monotonic()
            elif time.monotonic() - seen > _PATIENCE:
                raise InputError(
                    f"the scheduler at {self._address} has had no worker for {_PATIENCE} s; "
                    f"start some with dask worker {self._address}"
                )

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError
        from distributed.comm import CommClosedError

        lost = ConnectionError, CommClosedError, ClosedClientError
        try:
            with _quiet():
                yield
        except KilledWorker as error:
            raise InputError(
                "one block was running on several workers when they died; if they ran out of "
                "memory, lower memory="
            ) from error
        except (*lost, concurrent.futures.CancelledError) as error:
            raise InputError(
                f"the scheduler at {self._address} was lost; start it again, and rerun"
            ) from error


def _address_in(file: Path) -> str:
    try:
        return str(json.loads(file.read_bytes())["address"])
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"{file} is missing, or is not a scheduler's file; dask scheduler --scheduler-file "
            "writes one"
        ) from error


async def _knock(address: str) -> None:
    from distributed import Security
    from distributed.comm import connect

    options = Security().get_connection_args("client")
    link = await asyncio.wait_for(connect(address, _CONNECT, **options), _CONNECT)
    await link.close()


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs tracebacks of what it goes on to raise, or to mend."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado")]
    levels = [logger.level for logger in loggers]
    try:
        for logger in loggers:
            logger.setLevel(logging.CRITICAL + 1)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _run_block(number: int, job: bytes) -> Any:
    """On a worker. Unpickling opens the files, so they are closed again when the block ends."""
    from distributed import get_worker

    work, blocks, share = pickle.loads(job)
    with one_thread(), threadpool_limits(1, "blas"):
        return Plan(share, Path(get_worker().local_directory)).call(work, blocks[number])
