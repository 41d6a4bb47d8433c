"""Workers on this machine."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from multiprocessing.connection import Connection
from typing import Any

from bnlc.parallel.executor import Result, Task, in_order
from bnlc.support.errors import LimitError

_work: Callable[[Any], Any]  # set in each worker


class Processes:
    def __init__(self, count: int) -> None:
        self._count = count

    def map(
        self, work: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Generator[Result, None, None]:
        context = multiprocessing.get_context("spawn")  # a fork would copy the locks of threads
        lifeline, held = context.Pipe(duplex=False)
        pool = ProcessPoolExecutor(self._count, context, _prepare, (pickle.dumps(work), lifeline))

        def start(task: Task) -> Callable[[], Result]:
            with _interrupts_held():
                return pool.submit(_run, task).result

        with pool, lifeline, held:
            try:
                yield from in_order(start, tasks, lambda: self._count)
            except (BrokenProcessPool, BrokenPipeError):
                raise LimitError.at(
                    None,
                    "a worker process was killed, or could not start",
                    "use fewer workers if memory is short; a script that starts workers needs "
                    "`if __name__ == '__main__':` around its work",
                ) from None


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """A new worker inherits this, so Ctrl-C cannot make it print a traceback while it starts."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _prepare(pickled_work: bytes, lifeline: Connection) -> None:
    global _work
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_when_cut, args=(lifeline,), daemon=True).start()
    _work = pickle.loads(pickled_work)


def _exit_when_cut(lifeline: Connection) -> None:
    """A task may take days, and must not outlive the process that wants it."""
    with contextlib.suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(0)


def _run(task: Any) -> Any:
    return _work(task)
