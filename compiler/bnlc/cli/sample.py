"""The `sample` command."""

import contextlib
import gc
import sys
import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

from bnlc import InputError, Program, Quantity
from bnlc.analysis.quantity import finite
from bnlc.cli.durations import duration, seconds_for
from bnlc.cli.output import is_standard_output, write_json, write_pieces
from bnlc.language.diagnostics import counted
from bnlc.language.errors import warn
from bnlc.sampling.csv_text import SampleRows
from bnlc.sampling.forecast import Forecast
from bnlc.sampling.frame import Frame
from bnlc.sampling.strategy import Method, choose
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
    method: Method


def write_samples(program: Program, request: Request) -> None:
    stream, known = choose(program, request.method, request.max_memory)
    if known:
        _require_hope(known)
    gc.freeze()
    gc.enable()  # this may run for days

    is_terminal = is_standard_output(request.output) and sys.stdout.isatty()
    rows = SampleRows(stream.sampler, is_raw=request.is_raw, is_terminal=is_terminal)
    if known is None or known.ert is not None:
        _announce_wait(known.ert if known else None, request, stream, rows)
    with _progress(request.samples, is_shown=sys.stderr.isatty() and not is_terminal) as advance:
        frames = map(advance, stream.chunks(request.samples, request.seed))
        if request.wants_stats:
            write_json(_stats(frames), request.output)
        else:
            write_pieces(_csv(frames, rows), request.output)


def _require_hope(known: Forecast) -> None:
    if known.ert is None:
        warn(
            None,
            "the analysis gives no expected runtime, so sampling may be slow, fail or never end",
            "`bnlc analyze` says why; Ctrl-C keeps the rows written so far",
        )
    elif known.ert.is_infinite:
        raise InputError.at(
            None, known.warning(), "`bnlc explain` names the observations that conflict"
        )


def _announce_wait(
    ert: Quantity | None, request: Request, stream: Stream, rows: SampleRows
) -> None:
    """Without rejection there is no `ert`, and every sample takes about as long."""
    each = len(stream.sampler.registers) if ert is None else finite(ert)
    if each * request.samples < _SURELY_QUICK_STEPS:
        return
    rates = stream.rates(lambda frame: request.wants_stats or list(rows.pieces(frame)))
    work = Fraction(request.samples) * (1 if ert is None else each)
    wait = seconds_for(Quantity(work, False), rates[ert is None])
    if wait and finite(wait) >= _LONG_WAIT_SECONDS:
        print(
            f"note: {counted(request.samples, 'sample')} will take {duration(wait)}; "
            "Ctrl-C keeps the rows written so far",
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
