"""The report and the JSON of `calibrate`."""

from bnlc.api.job import Job
from bnlc.report.durations import duration, rate_text
from bnlc.report.figures import aligned, paragraphs, short_text
from bnlc.report.heading import heading
from bnlc.report.objects import FORMAT, quantity_object
from bnlc.results.calibration import Calibration
from bnlc.results.quantity import Quantity, measured, rounded
from bnlc.sampling.calibration import CONFIDENCE
from bnlc.support.diagnostics import counted


def calibration_object(job: Job, found: Calibration) -> dict[str, object]:
    return {
        "format": FORMAT,
        "backend": found.backend,
        "steps_per_second": found.steps_per_second,
        "seconds_per_sample": _measurement_object(found.seconds_per_sample),
        "ert": quantity_object(found.ert),
        "predicted_steps_per_pass": quantity_object(found.predicted_steps_per_pass),
        "measured_steps_per_pass": _measurement_object(found.measured_steps_per_pass),
        "samples": found.samples,
        "passes": found.passes,
        "start_up_seconds": found.start_up_seconds,
        "style": job.style,
    }


def calibration_report(job: Job, found: Calibration) -> str:
    passes = f"{found.passes:,} passes, {found.samples:,} accepted"
    rate = rate_text(found.steps_per_second)
    rows = {
        "Time per sample": _time_text(job, found),
        "Expected steps": _steps_text(found),
        "Steps per second": f"{rate} in {found.backend.title()} ({passes})",
        "Steps per pass": _pass_text(found),
        "Start-up": f"{duration(measured(found.start_up_seconds))}, once for each run",
    }
    return paragraphs([aligned(list(rows.items())), heading(job, is_bnl=job.outlook.is_bnl)])


def _time_text(job: Job, found: Calibration) -> str:
    if found.seconds_per_sample is None:
        return "not known: the program is beyond the analysis, and no run ended in this time"
    if found.seconds_per_sample.is_infinite:
        return f"forever; {job.outlook.warning()}"
    doubt = "" if found.ert else ", if the mean is finite; the analysis cannot tell"
    return duration(found.seconds_per_sample) + doubt


def _steps_text(found: Calibration) -> str:
    if found.ert is not None:
        return short_text(found.ert)
    steps = found.measured_steps_per_sample
    return (
        f"about {rounded(steps, 3)}, from {counted(found.samples, 'sample')}"
        if steps
        else "not known"
    )


def _pass_text(found: Calibration) -> str:
    steps = found.measured_steps_per_pass
    text = "none measured" if steps is None else f"{steps:.6g} measured"
    if steps and steps.interval:
        text += " ({:.1%} interval {:.6g} to {:.6g})".format(CONFIDENCE, *steps.interval)
    if found.predicted_steps_per_pass is not None:
        text += f", {short_text(found.predicted_steps_per_pass)} predicted"
    return text


def _measurement_object(figure: Quantity | None) -> dict[str, object] | None:
    found = quantity_object(figure)
    if found and figure and not figure.is_infinite:
        found |= {"kind": "estimate", "interval": found.get("interval")}
    return found
