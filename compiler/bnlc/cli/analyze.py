"""The `analyze` command."""

from collections.abc import Sequence
from typing import NamedTuple

from bnlc.analysis.costs import COUNTS, Count
from bnlc.analysis.methods import Options, analyze_program, derivations
from bnlc.cli.inputs import Job
from bnlc.cli.json_report import analysis_object
from bnlc.cli.output import write_json, write_output
from bnlc.cli.report import View, analysis_report, latex_report
from bnlc.cli.trace import trace_objects, trace_text
from bnlc.frontend.formats import read_post, with_queries


class Request(NamedTuple):
    """What all three ways to analyse share."""

    job: Job
    options: Options
    view: View
    output: str | None


def request_for(
    job: Job,
    queries: Sequence[str],
    post: str | None,
    charged: Count,
    *,
    exact: bool,
    max_memory: int,
    steps_per_second: float | None,
    output: str | None,
) -> Request:
    program = with_queries(job.program, queries)
    after = read_post(program, post)
    return Request(
        job._replace(program=program),
        Options(charged, after, exact, max_memory),
        View(charged, after, exact, steps_per_second),
        output,
    )


def write_analysis(request: Request, *, as_json: bool, as_latex: bool, is_traced: bool) -> None:
    job, options, view, output = request
    traces = derivations(job.program, options) if is_traced else []
    text = trace_text(job.program, traces) if traces and not as_json else ""
    if text and output is None:  # first, as it explains a refusal too
        write_output(text)
        text = ""
    analysis = analyze_program(job.program, options)
    if as_json:
        found = analysis_object(job, analysis, view, with_latex=as_latex)
        write_json(
            found | ({"trace": trace_objects(job.program, traces)} if traces else {}), output
        )
    else:
        text += latex_report(job, analysis) if as_latex else analysis_report(job, analysis, view)
        write_output(text, output)


def write_estimate(request: Request, seconds: float, seed: int | None, *, as_json: bool) -> None:
    from bnlc.analysis.estimate import estimate_program
    from bnlc.cli.estimate import estimate_object, estimate_report

    job, options, view, output = request
    costs = COUNTS[options.charged]
    estimate = estimate_program(job.program, costs, seconds, seed, options.max_memory)
    if as_json:
        write_json(estimate_object(job, estimate, view), output)
    else:
        write_output(estimate_report(job, estimate, view), output)
