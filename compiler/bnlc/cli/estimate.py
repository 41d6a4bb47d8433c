"""The report and the JSON of `analyze --estimate`."""

from bnlc import Estimate, Quantity
from bnlc.analysis.estimate import CONFIDENCE, FEWEST_EFFECTIVE
from bnlc.analysis.quantity import ONE, quotient
from bnlc.cli.durations import duration, rate_text, seconds_for
from bnlc.cli.figures import decimal_text, prose, row
from bnlc.cli.heading import heading
from bnlc.cli.inputs import Job, observed
from bnlc.cli.json_report import FORMAT, quantity_object
from bnlc.cli.report import View

_UNKNOWN = {"value": None, "log10": None, "exact": None, "kind": "estimate", "interval": None}


def estimate_report(job: Job, estimate: Estimate, view: View) -> str:
    lines = [*heading(job), ""]
    if estimate.ert is None:
        useful = "No sample was" if not estimate.effective_samples else "Too few samples were"
        lines += [
            f"{useful} useful, so the estimate cannot tell how likely the evidence is.",
            "It may be impossible, or just rare. Give more --seconds, or fewer observations.",
            "",
        ]
    figures = {f"Expected {view.charged}": estimate.ert, "P(evidence)": estimate.acceptance}
    if job.evidence:
        figures[f"{view.charged.title()} per pass"] = estimate.steps_per_pass
    width = max(18, *(len(label) + 2 for label in figures))
    lines += [row(label, _text(figure), width) for label, figure in figures.items()]
    if (rate := view.steps_per_second) and (seconds := _seconds(estimate, rate)):
        time = f"{duration(seconds)}, at {rate_text(rate)} steps per second (an estimate)"
        lines.append(row("Time per sample", time, width))
    method = (
        f"an estimate by likelihood weighting, with {CONFIDENCE:.0%} intervals. Of "
        f"{estimate.samples:,} samples, the effective sample size is "
        f"{estimate.effective_samples:,.0f}"
        + f"; it takes {FEWEST_EFFECTIVE} to tell"
        * (estimate.ert is None)
    )
    if not estimate.samples:
        method = "counting, as every run takes the same steps; nothing had to be estimated"
    return "\n".join([*lines, "", prose("Method", method)]) + "\n"


def estimate_object(job: Job, estimate: Estimate, view: View) -> dict[str, object]:
    figures = {
        "ert": estimate.ert,
        "acceptance": estimate.acceptance,
        "steps_per_pass": estimate.steps_per_pass,
        "passes": estimate.acceptance and quotient(ONE, estimate.acceptance),
    }
    if view.steps_per_second:
        figures["seconds_per_sample"] = _seconds(estimate, view.steps_per_second)
    return {
        "format": FORMAT,
        **{key: quantity_object(figure) or _UNKNOWN for key, figure in figures.items()},
        "queries": [],
        "confidence": CONFIDENCE,
        "samples": estimate.samples,
        "effective_sample_size": estimate.effective_samples,
        "evidence": observed(job),
        "style": job.style,
        "count": view.charged,
        "methods": ["weighting"],
    }


def _seconds(estimate: Estimate, rate: float) -> Quantity | None:
    return estimate.ert and seconds_for(estimate.ert, rate)


def _text(figure: Quantity | None) -> str:
    return "cannot tell" if figure is None else decimal_text(figure)
