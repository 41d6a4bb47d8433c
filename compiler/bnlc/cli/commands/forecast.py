"""`bnlc forecast`."""

import time
from dataclasses import replace
from typing import Annotated

import typer

from bnlc.cli import options
from bnlc.cli.job import Shared, as_text
from bnlc.cli.output import write_json, write_output
from bnlc.results.forecast import DEFAULT_CONFIDENCE, Goal
from bnlc.support.errors import warn
from bnlc.support.limits import DEFAULT_EFFECTIVE_SAMPLES, DEFAULT_RUN_LENGTH


def command(
    shared: Shared,
    samples: Annotated[
        int | None,
        typer.Option(
            "-n",
            "--samples",
            metavar="N",
            min=1,
            help=f"Effective samples; {DEFAULT_EFFECTIVE_SAMPLES} unless given.",
        ),
    ] = None,
    query: Annotated[
        str | None,
        typer.Option("--query", metavar="GUARD", help="Its probability is wanted, to --error."),
    ] = None,
    error: Annotated[
        float | None,
        typer.Option("--error", metavar="E", help="Half the width of the query's interval."),
    ] = None,
    confidence: Annotated[
        float, typer.Option("--confidence", metavar="C", help="Of that interval.")
    ] = DEFAULT_CONFIDENCE,
    draws: Annotated[
        int,
        typer.Option(
            "--draws", metavar="N", min=1, help="For the chance that so many are all rejected."
        ),
    ] = DEFAULT_RUN_LENGTH,
    as_json: options.Json = False,
    output: options.Output = None,
) -> None:
    """Tell how many draws and how long each sampler needs.

    \b
    Example:
      bnlc forecast samples/greenhouse.bif -e Leaves=wilted --query 'Vent = stuck' --error 0.01
    """
    from bnlc.report.forecast import forecast_object, forecast_report
    from bnlc.report.samples import csv_writer

    goal = Goal(samples, query and as_text(query), error, confidence, draws)
    job = replace(shared, level=0).job(output)
    if shared.level:
        warn(
            None,
            "a forecast is of the program as it is written",
            "its direct sampler is that of -O2",
        )
    # A run of `bnlc sample` takes as long to get this far.
    found = job.forecast(goal, csv_writer, time.process_time())
    if as_json:
        write_json(forecast_object(job, goal, found, shared.arguments()), output)
    else:
        write_output(forecast_report(job, goal, found, shared.arguments()), output)
