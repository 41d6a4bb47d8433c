"""The objects that `--json` prints. A released key keeps its name and its meaning."""

from collections.abc import Sequence

from bnlc import Analysis, Diagnostic, Quantity
from bnlc.analysis.quantity import exact_text
from bnlc.analysis.results import pass_counts
from bnlc.cli.durations import seconds_for
from bnlc.cli.inputs import Job

FORMAT = 1


def analysis_object(
    job: Job, analysis: Analysis, steps_per_second: float | None
) -> dict[str, object]:
    counts = pass_counts(analysis)
    found: dict[str, object] = {
        "format": FORMAT,
        "ert": quantity_object(analysis.ert),
        "acceptance": quantity_object(analysis.acceptance),
        "queries": [quantity_object(query) for query in analysis.queries],
        "steps_per_pass": quantity_object(analysis.steps_per_pass),
        "passes": quantity_object(counts.mean),
        "passes_median": quantity_object(counts.median),
        "passes_p95": quantity_object(counts.percentile_95),
        "style": job.style,
    }
    if steps_per_second:
        found["steps_per_second"] = steps_per_second
        found["seconds_per_sample"] = quantity_object(seconds_for(analysis.ert, steps_per_second))
    return found


def check_object(violations: Sequence[Diagnostic]) -> dict[str, object]:
    return {
        "format": FORMAT,
        "valid": not violations,
        "violations": [
            {
                "rule": each.rule,
                "message": each.cause,
                "line": each.span and each.span.line,
                "column": each.span and each.span.column,
            }
            for each in violations
        ],
    }


def quantity_object(quantity: Quantity | None) -> dict[str, object] | None:
    if quantity is None:
        return None
    return {"value": quantity.value, "log10": quantity.log10, "exact": exact_text(quantity)}
