"""The `sample` command."""

import gc
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

from bnlc.cli.job import Job
from bnlc.cli.output import is_terminal, write_json, write_pieces
from bnlc.cli.progress import progress
from bnlc.parallel.executor import Executor, ThisProcess
from bnlc.report.durations import duration, seconds_for
from bnlc.report.samples import SampleRows
from bnlc.results.quantity import Quantity, finite
from bnlc.sampling.machine.frame import Frame
from bnlc.sampling.strategy import Method, choose
from bnlc.sampling.stream import Stream
from bnlc.support.diagnostics import counted

_SURELY_QUICK_STEPS = 2 * 10**7
_LONG_WAIT_SECONDS = 5


class Order(NamedTuple):
    samples: int
    seed: int | None
    output: str | None
    is_raw: bool
    wants_stats: bool
    method: Method
    executor: Executor


def write_samples(job: Job, order: Order) -> None:
    stream, ert = choose(job.program, order.method, job.max_memory)
    gc.freeze()
    gc.enable()  # this may run for days

    is_watched = is_terminal(order.output)
    rows = SampleRows(stream.sampler, is_raw=order.is_raw, is_terminal=is_watched)
    if ert is not None:
        _announce_wait(ert, order, stream, Frame.totals if order.wants_stats else rows.text)
    count, seed, executor = order.samples, order.seed, order.executor
    with progress(count, "samples", is_wanted=not is_watched) as advance:
        if order.wants_stats:
            with stream.draw(count, seed, Frame.totals, executor) as totals:
                write_json(_stats(totals, advance), order.output)
        else:
            with stream.draw(count, seed, rows.text, executor) as texts:
                write_pieces(_csv(rows.header(), texts, advance), order.output)


def _announce_wait(
    ert: Quantity, order: Order, stream: Stream, use: Callable[[Frame], object]
) -> None:
    """Without rejection `ert` is 0, and every sample takes about as long."""
    steps = finite(ert)
    if (steps or len(stream.sampler.registers)) * order.samples < _SURELY_QUICK_STEPS:
        return
    steps_per_second, samples_per_second = stream.rates(use)
    work = Quantity(Fraction(order.samples) * (steps or 1), False)
    wait = seconds_for(work, steps_per_second if steps else samples_per_second)
    if wait and finite(wait) >= _LONG_WAIT_SECONDS:
        sharing = "" if isinstance(order.executor, ThisProcess) else ", shared among the workers"
        print(
            f"note: {counted(order.samples, 'sample')} will take {duration(wait)}{sharing}; "
            "Ctrl-C keeps the rows written so far",
            file=sys.stderr,
            flush=True,
        )


def _csv(
    header: str, texts: Iterator[tuple[int, list[str]]], advance: Callable[[int], None]
) -> Iterator[str]:
    """The header waits for the first rows, so that an early failure leaves no output."""
    for count, pieces in texts:
        for piece in pieces:
            yield header + piece
            header = ""
        advance(count)
    yield header


def _stats(chunks: Iterator[dict[str, int]], advance: Callable[[int], None]) -> dict[str, object]:
    started = time.perf_counter()
    totals = Counter(samples=0, passes=0, steps=0)
    for chunk in chunks:
        totals.update(chunk)
        advance(chunk["samples"])
    return {**totals, "seconds": time.perf_counter() - started}
