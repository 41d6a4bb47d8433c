"""The objects that `--json` prints. A released key keeps its name and its meaning."""

from collections.abc import Sequence

from bnlc import Analysis, Diagnostic, Quantity
from bnlc.analysis.quantity import exact_text
from bnlc.analysis.results import pass_counts
from bnlc.cli.inputs import Job

FORMAT = 1


def analysis_object(job: Job, analysis: Analysis) -> dict[str, object]:
    counts = pass_counts(analysis)
    return {
        "format": FORMAT,
        "ert": _quantity(analysis.ert),
        "acceptance": _quantity(analysis.acceptance),
        "queries": [_quantity(query) for query in analysis.queries],
        "steps_per_pass": _quantity(analysis.steps_per_pass),
        "passes": _quantity(counts.mean),
        "passes_median": _quantity(counts.median),
        "passes_p95": _quantity(counts.percentile_95),
        "style": job.style,
    }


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


def _quantity(quantity: Quantity | None) -> dict[str, object] | None:
    if quantity is None:
        return None
    return {"value": quantity.value, "log10": quantity.log10, "exact": exact_text(quantity)}
