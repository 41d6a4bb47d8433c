"""The objects that `--json` prints. A released key keeps its name and its meaning."""

from functools import partial

from bnlc.api.job import Job
from bnlc.backend.bnl.expressions import ExpressionPrinter
from bnlc.language import syntax as ast
from bnlc.results.analysis import (
    PASS_CONFIDENCE,
    Analysis,
    details_of,
    has_sampled_steps,
    pass_counts,
)
from bnlc.results.formulas import Distribution
from bnlc.results.notation import spell_rational_function
from bnlc.results.quantity import (
    Quantity,
    exact_text,
    formula_of,
    is_estimate,
    seconds_for,
    spelled,
)
from bnlc.support.numbers import fraction_text

FORMAT = 1


def job_object(job: Job, rate: float | None) -> dict[str, object]:
    found: dict[str, object] = {
        "evidence": observed(job),
        "style": job.style,
        "level": job.settings.level,
        "count": job.settings.count,
    }
    if rate:
        found["steps_per_second"] = rate
    return found


def observed(job: Job) -> dict[str, str]:
    """The observations in force."""

    def text(value: ast.Expr) -> str:
        if isinstance(value, ast.State):
            return value.name
        if isinstance(value, ast.Literal):
            return fraction_text(value.value)
        return ExpressionPrinter(job.program).text(value)

    return {name: text(value) for name, value in job.evidence.values.items()}


def analysis_object(
    job: Job, analysis: Analysis, rate: float | None, *, with_latex: bool
) -> dict[str, object]:
    details = details_of(analysis)
    found = {
        "format": FORMAT,
        **_figures(analysis, rate, with_latex),
        **job_object(job, rate),
        "methods": details.methods,
    }
    if has_sampled_steps(analysis):
        found["confidence"] = PASS_CONFIDENCE
    if details.reasons:
        found["bound_reasons"] = details.reasons
    if details.table:
        found["table"] = [
            {"inputs": {name: each.label for name, each in settings.items()}}
            | _figures(case, rate, with_latex)
            for settings, case in details.table
        ]
    return found


def _figures(analysis: Analysis, rate: float | None, with_latex: bool) -> dict[str, object]:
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
    if rate:
        found["seconds_per_sample"] = quantity(seconds_for(analysis.ert, rate))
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
    if quantity.is_lower_bound or is_estimate(quantity):
        found["kind"] = "lower_bound" if quantity.is_lower_bound else "estimate"
    if ends := quantity.interval:
        found["interval"] = [end.value for end in ends]
        found["log10_interval"] = [end.log10 for end in ends]
    if with_latex:
        found["latex"] = spelled(quantity, "latex")
    if isinstance(formula := formula_of(quantity), Distribution):
        found["distribution"] = {
            fraction_text(value): quantity_object(chance) for value, chance in formula.outcomes
        }
    return found
