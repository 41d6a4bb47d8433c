"""`bnlc sample`."""

import contextlib
import gc
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args

import typer

from bnlc.cli import options
from bnlc.cli.files import scratch_beside
from bnlc.cli.job import Shared
from bnlc.cli.output import is_terminal, write_json, write_pieces, write_whole
from bnlc.report.durations import duration
from bnlc.results.quantity import number_of
from bnlc.support.diagnostics import counted
from bnlc.support.errors import UnsupportedError
from bnlc.support.settings import Advance, SamplingMethod, unwatched

_LONG_WAIT_SECONDS = 5

_Chunk = TypeVar("_Chunk")


def command(
    shared: Shared,
    count: Annotated[
        int, typer.Option("-n", "--samples", metavar="N", min=0, help="How many samples.")
    ] = 1,
    output: options.Output = None,
    seed: options.Seed = None,
    method: Annotated[
        str,
        typer.Option(
            "--method",
            help="auto avoids rejection wherever memory allows; weighting adds a column.",
            **options.one_of(get_args(SamplingMethod)),
        ),
    ] = "auto",
    raw: options.Raw = False,
    workers: options.Workers = 1,
    scheduler: options.Scheduler = None,
    stats: Annotated[
        bool, typer.Option("--stats", help="Print the counts as JSON, not the samples.")
    ] = False,
) -> None:
    """Draw samples, and print them as CSV, or write them to OUT.parquet.

    \b
    Example:
      bnlc sample samples/mood.bif -e P=1 -n 1000 --seed 1 -o mood.csv
    """
    from bnlc.report.samples import SampleRows, arrays_of, count_up, csv_pieces, stats_object

    is_parquet = not stats and Path(output or "").suffix.lower() == ".parquet"
    if is_parquet:
        try:
            from bnlc.report.parquet import parquet_pieces
        except ImportError:
            remedy = "in a clone of bnlc, run: pip install '.[parquet]'"
            raise UnsupportedError.at(None, "writing Parquet needs pyarrow", remedy) from None
    job = shared.job(output, workers=workers, scheduler=scheduler)
    stream = job.stream(cast(SamplingMethod, method))
    gc.freeze()
    gc.enable()  # this may run for days
    is_watched = is_terminal(output)

    @contextlib.contextmanager
    def drawing(use: Callable[[Any], _Chunk]) -> Iterator[tuple[Iterator[_Chunk], Advance]]:
        wait = stream.wait(count, use)
        if wait and number_of(wait) >= _LONG_WAIT_SECONDS:
            note = f"{counted(count, 'sample')} will take {duration(wait)}"
            if workers > 1 or scheduler is not None:
                note += ", shared among the workers"
            kept = "none of them" if is_parquet else "the rows written so far"
            print(f"note: {note}; Ctrl-C keeps {kept}", file=sys.stderr, flush=True)
        progress = unwatched if is_watched else job.settings.progress
        with progress(count, "samples") as advance, stream.draw(count, seed, use) as chunks:
            yield chunks, advance

    if stats:
        with drawing(count_up) as (totals, advance):
            write_json(stats_object(totals, advance), output)
    elif is_parquet and output:
        scratch = partial(scratch_beside, Path(output))
        with drawing(arrays_of(stream)) as (chunks, advance):
            write_whole(parquet_pieces(stream, chunks, advance, scratch), output)
    else:
        rows = SampleRows(stream, is_raw=raw, is_terminal=is_watched)
        with drawing(rows.text) as (texts, advance):
            write_pieces(csv_pieces(rows.header(), texts, advance), output)
