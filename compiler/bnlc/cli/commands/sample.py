"""`bnlc sample`."""

import gc
import sys
from typing import Annotated, cast, get_args

import typer

from bnlc.cli import options
from bnlc.cli.job import Shared
from bnlc.cli.output import is_terminal, write_json, write_pieces
from bnlc.report.durations import duration
from bnlc.results.quantity import number_of
from bnlc.support.diagnostics import counted
from bnlc.support.settings import SamplingMethod, unwatched

_LONG_WAIT_SECONDS = 5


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
    """Draw samples, and print them as CSV.

    \b
    Example:
      bnlc sample samples/mood.bif -e P=1 -n 1000 --seed 1 -o mood.csv
    """
    from bnlc.report.samples import SampleRows, count_up, csv_pieces, stats_object

    job = shared.job(output, workers=workers, scheduler=scheduler)
    stream = job.stream(cast(SamplingMethod, method))
    gc.freeze()
    gc.enable()  # this may run for days

    is_watched = is_terminal(output)
    rows = SampleRows(stream, is_raw=raw, is_terminal=is_watched)
    wait = stream.wait(count, count_up if stats else rows.text)
    if wait and number_of(wait) >= _LONG_WAIT_SECONDS:
        sharing = ", shared among the workers" * (workers > 1 or scheduler is not None)
        note = f"{counted(count, 'sample')} will take {duration(wait)}{sharing}"
        print(f"note: {note}; Ctrl-C keeps the rows written so far", file=sys.stderr, flush=True)
    with (unwatched if is_watched else job.settings.progress)(count, "samples") as advance:
        if stats:
            with stream.draw(count, seed, count_up) as totals:
                write_json(stats_object(totals, advance), output)
        else:
            with stream.draw(count, seed, rows.text) as texts:
                write_pieces(csv_pieces(rows.header(), texts, advance), output)
