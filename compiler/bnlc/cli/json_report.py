"""The objects that `--json` prints. A released key keeps its name and its meaning."""

from functools import partial

from bnlc import Analysis, Quantity
from bnlc.analysis.composite import Distribution
from bnlc.analysis.notation import spell_rational_function
from bnlc.analysis.quantity import exact_text, formula_of, spelled
from bnlc.analysis.results import details_of, pass_counts
from bnlc.cli.durations import seconds_for
from bnlc.cli.inputs import Job, observed
from bnlc.cli.report import View
from bnlc.language.numbers import fraction_text

FORMAT = 1


def analysis_object(
    job: Job, analysis: Analysis, view: View, *, with_latex: bool
) -> dict[str, object]:
    details = details_of(analysis)
    found = {
        "format": FORMAT,
        **_figures(analysis, view, with_latex),
        "evidence": observed(job),
        "style": job.style,
        "count": view.charged,
        "methods": details.methods,
    }
    if view.steps_per_second:
        found["steps_per_second"] = view.steps_per_second
    if details.reasons:
        found["bound_reasons"] = details.reasons
    if details.table:
        found["table"] = [
            {"inputs": {name: each.label for name, each in settings.items()}}
            | _figures(case, view, with_latex)
            for settings, case in details.table
        ]
    return found


def _figures(analysis: Analysis, view: View, with_latex: bool) -> dict[str, object]:
    quantity = partial(quantity_object, with_latex=with_latex)
    counts = pass_counts(analysis)
    found: dict[str, object] = {
        "ert": quantity(analysis.ert),
        "acceptance": quantity(analysis.acceptance),
        "queries": list(map(quantity, analysis.queries)),
        "steps_per_pass": quantity(analysis.steps_per_pass),
        "passes": quantity(counts.mean),
        "passes_median": quantity(counts.median),
        "passes_p95": quantity(counts.percentile_95),
    }
    if view.steps_per_second:
        found["seconds_per_sample"] = quantity(seconds_for(analysis.ert, view.steps_per_second))
    if (singularities := details_of(analysis).singularities) is not None:
        found["singularities"] = [
            {"zero_of": zero_of and spell_rational_function(zero_of, "sympy"), "ert": quantity(ert)}
            for zero_of, ert, _ in singularities
        ]
    return found


def quantity_object(
    quantity: Quantity | None, *, with_latex: bool = False
) -> dict[str, object] | None:
    if quantity is None:
        return None
    found: dict[str, object] = {
        "value": quantity.value,
        "log10": quantity.log10,
        "exact": exact_text(quantity),
    }
    if quantity.is_lower_bound:
        found["kind"] = "lower_bound"
    if ends := quantity.interval:
        found |= {"kind": "estimate", "interval": [end.value for end in ends]}
        found["log10_interval"] = [end.log10 for end in ends]
    if with_latex:
        found["latex"] = spelled(quantity, "latex")
    if isinstance(formula := formula_of(quantity), Distribution):
        found["distribution"] = {
            fraction_text(value): quantity_object(chance) for value, chance in formula.outcomes
        }
    return found
