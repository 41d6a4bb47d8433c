"""The report and the JSON of `analyze --estimate`."""

import textwrap

from bnlc.api.job import Job
from bnlc.questions.estimate import CONFIDENCE, FEWEST_EFFECTIVE
from bnlc.report.durations import duration, rate_text
from bnlc.report.figures import LABEL_WIDTH, WIDTH, prose, row, short_text
from bnlc.report.heading import heading
from bnlc.report.objects import FORMAT, job_object, quantity_object
from bnlc.results.analysis import Estimate
from bnlc.results.quantity import ONE, Quantity, quotient, seconds_for

_UNKNOWN = {"value": None, "log10": None, "exact": None, "kind": "estimate", "interval": None}


def estimate_report(job: Job, estimate: Estimate, rate: float | None) -> str:
    lines = [*heading(job), ""]
    if estimate.ert is None:
        lines += [*textwrap.wrap(_why_it_cannot_tell(estimate), WIDTH), ""]
    figures = {f"Expected {job.settings.count}": estimate.ert, "P(evidence)": estimate.acceptance}
    if job.evidence:
        figures[f"{job.settings.count.title()} per pass"] = estimate.steps_per_pass
    width = max(LABEL_WIDTH, *(len(label) + 2 for label in figures))
    lines += [row(label, _text(figure), width) for label, figure in figures.items()]
    if rate and (seconds := _seconds(estimate, rate)):
        time = f"{duration(seconds)}, at {rate_text(rate)} steps per second (an estimate)"
        lines.append(row("Time per sample", time, width))
    return "\n".join([*lines, "", prose("Method", _method(estimate))]) + "\n"


def _why_it_cannot_tell(estimate: Estimate) -> str:
    if not estimate.effective_samples:
        why = "No sample met it, so it is rare or impossible. Try fewer observations."
    elif estimate.effective_samples < FEWEST_EFFECTIVE:
        why = f"It takes an effective sample size of {FEWEST_EFFECTIVE}. Try more --seconds."
    else:
        why = "Its main cause may be an event that no sample met. Try fewer observations."
    return f"The estimate cannot tell how likely the evidence is. {why}"


def _method(estimate: Estimate) -> str:
    if not estimate.samples:
        return "counting, as every run takes the same steps; nothing had to be estimated"
    return (
        f"an estimate by likelihood weighting, with {CONFIDENCE:.0%} intervals. Of "
        f"{estimate.samples:,} samples, the effective sample size is "
        f"{estimate.effective_samples:,.0f}"
    )


def estimate_object(job: Job, estimate: Estimate, rate: float | None) -> dict[str, object]:
    figures = {
        "ert": estimate.ert,
        "acceptance": estimate.acceptance,
        "steps_per_pass": estimate.steps_per_pass,
        "passes": estimate.acceptance and quotient(ONE, estimate.acceptance),
    }
    if rate:
        figures["seconds_per_sample"] = _seconds(estimate, rate)
    return {
        "format": FORMAT,
        **{key: quantity_object(figure) or _UNKNOWN for key, figure in figures.items()},
        "queries": [],
        "confidence": CONFIDENCE,
        "samples": estimate.samples,
        "effective_sample_size": estimate.effective_samples,
        **job_object(job, rate),
        "methods": ["weighting"],
    }


def _seconds(estimate: Estimate, rate: float) -> Quantity | None:
    return estimate.ert and seconds_for(estimate.ert, rate)


def _text(figure: Quantity | None) -> str:
    return "cannot tell" if figure is None else short_text(figure)
