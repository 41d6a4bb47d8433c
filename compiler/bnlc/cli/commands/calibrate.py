"""`bnlc calibrate`."""

from typing import Annotated

import typer

from bnlc.api.formats import SAMPLERS
from bnlc.cli import options
from bnlc.cli.job import Shared
from bnlc.cli.output import write_json, write_output
from bnlc.support.limits import DEFAULT_CALIBRATION_SECONDS


def command(
    shared: Shared,
    backend: Annotated[
        str, typer.Option("--backend", help="The sampler to time.", **options.one_of(SAMPLERS))
    ] = "java",
    seconds: Annotated[
        float,
        typer.Option(
            "--seconds",
            metavar="T",
            callback=options.positive,
            help="How long to measure, after half as long of warming up.",
        ),
    ] = DEFAULT_CALIBRATION_SECONDS,
    as_json: options.Json = False,
) -> None:
    """Time a sampler on this machine, and turn expected steps into seconds.

    \b
    Example:
      bnlc calibrate samples/mood.bif -e P=1 --backend python --seconds 0.5
    """
    from bnlc.report.calibration import calibration_object, calibration_report

    job = shared.job()
    found = job.calibration(backend, seconds)
    if as_json:
        write_json(calibration_object(job, found))
    else:
        write_output(calibration_report(job, found))
