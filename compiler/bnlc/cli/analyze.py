"""The `analyze` command."""

from collections.abc import Sequence
from typing import NamedTuple

from bnlc.analysis.costs import Count
from bnlc.analysis.methods import Options, analyze_program, derivations
from bnlc.cli.inputs import Job
from bnlc.cli.json_report import analysis_object
from bnlc.cli.output import write_json, write_output
from bnlc.cli.report import View, analysis_report, latex_report
from bnlc.cli.trace import trace_objects, trace_text
from bnlc.frontend.formats import read_post, with_queries


class Request(NamedTuple):
    queries: Sequence[str]
    post: str | None
    charged: Count
    is_exact: bool
    max_memory: int
    steps_per_second: float | None
    as_json: bool
    as_latex: bool
    is_traced: bool


def write_analysis(job: Job, request: Request) -> None:
    program = with_queries(job.program, request.queries)
    job = job._replace(program=program)
    post = read_post(program, request.post)
    options = Options(request.charged, post, request.is_exact, request.max_memory)
    traces = derivations(program, options) if request.is_traced else []
    if traces and not request.as_json:  # first, as it explains a refusal too
        write_output(trace_text(program, traces))
    analysis = analyze_program(program, options)

    view = View(request.charged, post, request.is_exact, request.steps_per_second)
    if request.as_json:
        found = analysis_object(job, analysis, view, with_latex=request.as_latex)
        write_json(found | ({"trace": trace_objects(program, traces)} if traces else {}))
    elif request.as_latex:
        write_output(latex_report(job, analysis))
    else:
        write_output(analysis_report(job, analysis, view))
