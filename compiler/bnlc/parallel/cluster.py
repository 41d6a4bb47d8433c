"""Workers of a Dask cluster."""

import contextlib
import logging
import pickle
import uuid
import warnings
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from bnlc.parallel.executor import Result, Task, in_order
from bnlc.support.diagnostics import quoted
from bnlc.support.errors import InputError, LimitError, UnsupportedError, warn
from bnlc.version import __version__

_CONNECT_SECONDS = 10


class Cluster:
    """Dask runs the tasks of a lost worker again, and `in_order` takes each result once."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise UnsupportedError.at(
                None,
                "a cluster needs Dask",
                "install bnlc with its extra: pip install '.[cluster]'",
            ) from None
        self._dask: Any = distributed
        self._address = address

    def map(
        self, work: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Generator[Result, None, None]:
        with _quiet_client(), self._connect() as client:
            try:
                self._check_workers(client)
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Sending large graph")
                    # As a task, and not as scattered data, it survives the loss of every worker.
                    packed = zlib.compress(pickle.dumps(work), 1)
                    shared = client.submit(_unpacked, packed, key=f"bnlc-{uuid.uuid4()}")
                yield from in_order(
                    lambda task: client.submit(_run, shared, task, pure=False).result,
                    tasks,
                    lambda: sum(client.nthreads().values()),
                )
            except (self._dask.KilledWorker, CancelledError, OSError) as error:
                raise LimitError.at(
                    None,
                    f"the cluster could not finish the job: {error}",
                    "see the logs of its scheduler and workers",
                ) from None

    def _connect(self) -> Any:
        try:
            return self._dask.Client(self._address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError.at(
                None,
                f"cannot reach a scheduler at {quoted(self._address)}: {error}",
                "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786",
            ) from None

    def _check_workers(self, client: Any) -> None:
        found = client.run(version, "bnlc", on_error="return")
        if not found:
            warn(None, "the cluster has no workers yet, so the job waits", "start `dask worker`")
        for worker, release in found.items():
            # Any other error is that of a worker that is just leaving.
            if isinstance(release, str | PackageNotFoundError) and release != __version__:
                has = f"bnlc {release}" if isinstance(release, str) else "no bnlc"
                raise UnsupportedError.at(
                    None, f"the worker {worker} has {has}", f"install bnlc {__version__} there"
                )


@contextlib.contextmanager
def _quiet_client() -> Iterator[None]:
    """It would log tracebacks for the failures that are reported as errors here."""
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def _unpacked(packed: bytes) -> Any:
    return pickle.loads(zlib.decompress(packed))


def _run(work: Callable[[Task], Result], task: Task) -> Result:
    return work(task)
