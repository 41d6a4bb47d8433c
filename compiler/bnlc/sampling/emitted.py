"""Sampler files, headed by what the analysis says about them."""

from typing import Literal

from bnlc.backend.sampler.java import java_sampler
from bnlc.backend.sampler.python import python_sampler
from bnlc.sampling.outlook import Forecast

Language = Literal["python", "java"]


def sampler_source(forecast: Forecast, language: Language, name: str) -> str:
    """`name` is for the Java class."""
    program, warning = forecast.program, forecast.warning()
    header = [each.text.removeprefix("// ") for each in program.comments if each.span is None]
    if forecast.ert is None:
        header.append(
            "The expected number of steps is not known; --max-steps guards against a hang."
        )
    elif not forecast.ert.is_infinite:
        header.append(f"One sample takes {forecast.ert} steps on average.")
    if warning:
        header += [f"WARNING: {warning}.", "Bound the run with --max-steps or --max-seconds."]
    if language == "python":
        return python_sampler(program, header, warning)
    return java_sampler(program, header, warning, name)
