"""The `sample` command."""

import contextlib
import gc
import sys
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from bnlc import InputError, Program, Quantity
from bnlc.analysis.quantity import finite, rounded
from bnlc.cli.durations import duration, seconds_for
from bnlc.cli.output import is_standard_output, write_json, write_pieces
from bnlc.language.diagnostics import counted
from bnlc.language.errors import warn
from bnlc.sampling.csv_text import SampleRows
from bnlc.sampling.forecast import Forecast, forecast
from bnlc.sampling.frame import Frame
from bnlc.sampling.stream import Stream

_SURELY_QUICK_STEPS = 2 * 10**7
_LONG_WAIT_SECONDS = 5


class Request(NamedTuple):
    samples: int
    seed: int | None
    output: str | None
    is_raw: bool
    wants_stats: bool
    max_memory: int


def write_samples(program: Program, request: Request) -> None:
    known = forecast(program, request.max_memory)
    stream = _stream(known)
    gc.freeze()
    gc.enable()  # this may run for days

    is_terminal = is_standard_output(request.output) and sys.stdout.isatty()
    rows = SampleRows(stream.sampler, is_raw=request.is_raw, is_terminal=is_terminal)
    if known.ert is not None:
        _announce_wait(known.ert, request, stream, rows)
    with _progress(request.samples, is_shown=sys.stderr.isatty() and not is_terminal) as advance:
        frames = map(advance, stream.chunks(request.samples, request.seed))
        if request.wants_stats:
            write_json(_stats(frames), request.output)
        else:
            write_pieces(_csv(frames, rows), request.output)


def _stream(known: Forecast) -> Stream:
    if known.analysis is None:
        warn(
            None,
            "the analysis gives no expected runtime, so sampling may be slow, fail or never end",
            "`bnlc analyze` says why; Ctrl-C keeps the rows written so far",
        )
        return Stream(known.program, None)
    if known.analysis.ert.is_infinite:
        raise InputError.at(None, known.warning(), "check the observations and the loop guards")
    return Stream(known.program, known.passes.log10 if known.passes else None)


def _announce_wait(ert: Quantity, request: Request, stream: Stream, rows: SampleRows) -> None:
    steps = Quantity(finite(ert) * request.samples, False)
    if finite(steps) < _SURELY_QUICK_STEPS:
        return
    rate = stream.steps_per_second(lambda frame: request.wants_stats or list(rows.pieces(frame)))
    wait = seconds_for(steps, rate)
    if wait and finite(wait) >= _LONG_WAIT_SECONDS:
        print(
            f"note: {counted(request.samples, 'sample')} will take {duration(wait)} "
            f"({rounded(ert, 3)} steps each); Ctrl-C keeps the rows written so far",
            file=sys.stderr,
            flush=True,
        )


def _csv(frames: Iterator[Frame], rows: SampleRows) -> Iterator[str]:
    """The header waits for the first rows, so that an early failure leaves no output."""
    pieces = (piece for frame in frames for piece in rows.pieces(frame))
    yield rows.header() + next(pieces, "")
    yield from pieces


def _stats(frames: Iterator[Frame]) -> dict[str, object]:
    started = time.perf_counter()
    totals = dict.fromkeys(("samples", "passes", "steps"), 0)
    for frame in frames:
        totals["samples"] += len(frame.all)
        for counter in ("passes", "steps"):
            totals[counter] += int(frame.counts(counter).sum())
    return {**totals, "seconds": time.perf_counter() - started}


@contextlib.contextmanager
def _progress(total: int, *, is_shown: bool) -> Iterator[Callable[[Frame], Frame]]:
    """Gives a function that counts a frame and passes it on."""
    if not is_shown:
        yield lambda frame: frame
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.TextColumn("{task.completed:,} of {task.total:,} samples"),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=total)

        def advance(frame: Frame) -> Frame:
            bar.advance(task, len(frame.all))
            return frame

        yield advance
