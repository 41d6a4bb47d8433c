"""Workers on this machine."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from multiprocessing.connection import Connection
from typing import Any

from bnlc.parallel.executor import Result, Task, in_order
from bnlc.support.errors import LimitError

_MOST_LOSSES = 3

_work: Callable[[Any], Any]  # set in each worker


class Processes:
    def __init__(self, count: int) -> None:
        self._count = count

    def map(
        self, work: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Generator[Result, None, None]:
        """If a worker is lost, all are started again on the tasks that have no result yet."""
        pickled, fresh = pickle.dumps(work), iter(tasks)
        unfinished: deque[Task] = deque()

        def remaining() -> Iterator[Task]:
            yield from list(unfinished)
            for task in fresh:
                unfinished.append(task)
                yield task

        losses = 0  # since the last result
        while losses < _MOST_LOSSES:
            try:
                with contextlib.closing(self._attempt(pickled, remaining())) as results:
                    for result in results:
                        unfinished.popleft()
                        losses = 0
                        yield result
                return
            except (BrokenProcessPool, BrokenPipeError):
                losses += 1
        raise LimitError.at(
            None,
            "a worker process was killed again and again, or could not start",
            "use fewer workers if memory is short; a script that starts workers needs "
            "`if __name__ == '__main__':` around its work",
        )

    def _attempt(self, pickled: bytes, tasks: Iterable[Task]) -> Generator[Any, None, None]:
        context = multiprocessing.get_context("spawn")  # a fork would copy the locks of threads
        lifeline, held = context.Pipe(duplex=False)
        pool = ProcessPoolExecutor(self._count, context, _prepare, (pickled, lifeline))

        def start(task: Task) -> Callable[[], Any]:
            with _interrupts_held(), _one_thread_each():
                return pool.submit(_run, task).result

        # A worker that is cut off may have sent half a result. The pool would wait for the rest
        # for as long as this process has the pipe's other end open, and offers no way to close it.
        results = contextlib.closing(pool._result_queue._writer)  # type: ignore[attr-defined]
        with pool, results, lifeline, held:
            yield from in_order(start, tasks, lambda: self._count)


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


@contextlib.contextmanager
def _one_thread_each() -> Iterator[None]:
    """A new worker inherits this too. The workers fill the cores, so BLAS would only compete."""
    added = [name for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS") if name not in os.environ]
    os.environ.update(dict.fromkeys(added, "1"))
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]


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
