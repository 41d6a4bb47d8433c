"""Writing a sampler's source, and the `calibrate` command."""

from pathlib import PurePath
from typing import cast

from bnlc.cli.job import Job
from bnlc.cli.output import write_json, write_output
from bnlc.report.durations import duration, measured, rate_text, seconds_for
from bnlc.report.figures import row, short_text
from bnlc.report.heading import heading
from bnlc.report.objects import FORMAT, quantity_object
from bnlc.results.quantity import Quantity, quotient, rounded
from bnlc.sampling.calibration import CONFIDENCE, Calibration, Measurement, calibrate, launcher
from bnlc.sampling.emitted import Language, sampler_source
from bnlc.sampling.outlook import Forecast, forecast
from bnlc.support.diagnostics import counted
from bnlc.support.errors import warn


def write_sampler(job: Job, language: str, output: str | None) -> None:
    known = forecast(job.program, job.max_memory)
    write_output(
        sampler_source(known, cast(Language, language), PurePath(output or "").stem), output
    )
    if warning := known.warning():
        warn(None, warning, "bound the sampler's run with --max-steps or --max-seconds")


def write_calibration(job: Job, backend: str, seconds: float, *, as_json: bool) -> None:
    launcher(backend)  # a missing JDK is reported before any wait
    known = forecast(job.program, job.max_memory)
    found = calibrate(sampler_source(known, cast(Language, backend), "Sampler"), backend, seconds)
    timing = _Timing(known, found)
    if as_json:
        write_json({"format": FORMAT, "backend": backend, **timing.as_object(), "style": job.style})
    else:
        write_output(
            "\n".join([*heading(job, is_bnl=known.is_bnl), "", *timing.as_lines(backend)]) + "\n"
        )


class _Timing:
    """The analysis gives the steps of a sample; where it cannot, the samples of the run do."""

    def __init__(self, known: Forecast, found: Calibration) -> None:
        self._known = known
        self._found = found
        self._steps = known.ert
        if self._steps is None and found.steps_per_sample:
            self._steps = measured(found.steps_per_sample.value)
        self._seconds = self._steps and seconds_for(self._steps, found.steps_per_second.value)
        self._predicted_pass: Quantity | None = None
        if known.analysis and known.analysis.ert.is_infinite:
            self._predicted_pass = known.analysis.steps_per_pass
        elif known.analysis and known.passes and known.passes.exact != 0:
            self._predicted_pass = quotient(known.analysis.ert, known.passes)

    def as_object(self) -> dict[str, object]:
        found = self._found
        seconds = quantity_object(self._seconds)
        if seconds and self._seconds and not self._seconds.is_infinite:
            seconds |= {"kind": "estimate", "interval": self._seconds_interval()}
        return {
            "steps_per_second": found.steps_per_second.value,
            "seconds_per_sample": seconds,
            "ert": quantity_object(self._known.ert),
            "predicted_steps_per_pass": quantity_object(self._predicted_pass),
            "measured_steps_per_pass": _estimate_object(found.steps_per_pass),
            "samples": found.samples,
            "passes": found.passes,
            "start_up_seconds": found.start_up_seconds,
        }

    def as_lines(self, backend: str) -> list[str]:
        found = self._found
        rate = rate_text(found.steps_per_second.value)
        passes = f"{found.passes:,} passes, {found.samples:,} accepted"
        start = duration(measured(found.start_up_seconds))
        return [
            row("Time per sample", self._time_text()),
            row("Expected steps", self._steps_text()),
            row("Steps per second", f"{rate} in {backend.title()} ({passes})"),
            row("Steps per pass", self._pass_text()),
            row("Start-up", f"{start}, once for each run"),
        ]

    def _seconds_interval(self) -> list[float | None] | None:
        rates = self._found.steps_per_second.interval
        steps = [self._known.ert] * 2 if self._known.ert else []
        if not steps and self._found.steps_per_sample:
            steps = list(map(measured, self._found.steps_per_sample.interval or ()))
        if not rates or not steps or not rates[0]:
            return None
        return [each.value for each in map(seconds_for, steps, rates[::-1]) if each]

    def _time_text(self) -> str:
        if self._seconds is None:
            return "not known: the program is beyond the analysis, and no run ended in this time"
        if self._seconds.is_infinite:
            return f"forever; {self._known.warning()}"
        doubt = "" if self._known.ert else ", if the mean is finite; the analysis cannot tell"
        return duration(self._seconds) + doubt

    def _steps_text(self) -> str:
        if self._known.ert is not None:
            return short_text(self._known.ert)
        if self._steps is None:
            return "not known"
        return f"about {rounded(self._steps, 3)}, from {counted(self._found.samples, 'sample')}"

    def _pass_text(self) -> str:
        estimate = self._found.steps_per_pass
        text = "none measured" if estimate is None else f"{estimate.value:.6g} measured"
        if estimate and estimate.interval:
            low, high = estimate.interval
            text += f" ({CONFIDENCE:.1%} interval {low:.6g} to {high:.6g})"
        if self._predicted_pass is not None:
            text += f", {short_text(self._predicted_pass)} predicted"
        return text


def _estimate_object(estimate: Measurement | None) -> dict[str, object] | None:
    if estimate is None:
        return None
    quantity = quantity_object(measured(estimate.value)) or {}
    return quantity | {"kind": "estimate", "interval": estimate.interval}
