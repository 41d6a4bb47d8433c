"""`bnlc explain`."""

import time
from typing import Annotated

import typer

from bnlc.cli import options
from bnlc.cli.job import Shared
from bnlc.cli.output import write_json, write_output
from bnlc.report.explanation import Wording, explanation_object, explanation_report


def command(
    shared: Shared,
    output: Annotated[
        str | None,
        typer.Option(
            "-o",
            "--output",
            metavar="OUT",
            callback=options.file_name,
            help="Write an HTML page, or the JSON.",
        ),
    ] = None,
    steps_per_second: options.Rate = None,
    as_json: options.Json = False,
    workers: options.Workers = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Tell where the time goes, why evidence is impossible, and what to do next.

    \b
    Example:
      bnlc explain samples/greenhouse.bif -e Vent=stuck -e Leaves=mouldy -o report.html
    """
    job = shared.job(output, workers=workers, scheduler=scheduler)
    start_up = time.process_time()
    wording = Wording(job, job.explanation(), steps_per_second, shared.arguments())
    if as_json:
        write_json(explanation_object(wording), output)
    elif output is not None:
        from bnlc.report.page.document import explanation_page

        write_output(explanation_page(wording, start_up), output)
    else:
        write_output(explanation_report(wording))
