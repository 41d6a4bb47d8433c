"""The `analyze` command, for one exact answer."""

from bnlc.analysis.methods import analyze_program, derivations
from bnlc.cli.output import write_json, write_output
from bnlc.cli.request import Request
from bnlc.report.analysis import analysis_report, latex_report
from bnlc.report.objects import analysis_object
from bnlc.report.trace import trace_objects, trace_text


def write_analysis(request: Request, *, as_json: bool, as_latex: bool, is_traced: bool) -> None:
    job, options, _, output = request
    traces = derivations(job.program, options) if is_traced else []
    text = trace_text(job.program, traces) if traces and not as_json else ""
    if text and output is None:  # first, as it explains a refusal too
        write_output(text)
        text = ""
    analysis = analyze_program(job.program, options)
    if as_json:
        found = analysis_object(request, analysis, with_latex=as_latex)
        if traces:
            found["trace"] = trace_objects(job.program, traces)
        write_json(found, output)
    else:
        text += latex_report(job, analysis) if as_latex else analysis_report(request, analysis)
        write_output(text, output)
