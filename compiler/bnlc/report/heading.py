"""The first lines of a report: what was analysed, and under which observations."""

import textwrap

from bnlc.api.job import Job
from bnlc.backend.bnl.expressions import ExpressionPrinter
from bnlc.language import syntax as ast
from bnlc.language.evidence import Seen
from bnlc.language.network import Network
from bnlc.language.traversal import blocks, outer_loops, statements
from bnlc.report.figures import WIDTH, short_text
from bnlc.support.diagnostics import counted, printable

_MOST_OBSERVATIONS = 24


def summary(job: Job) -> str:
    if isinstance(job.model, Network):
        return counted(len(job.model.nodes), "node")
    loops = sum(isinstance(each, ast.Repeat | ast.While) for each in statements(job.program.body))
    return f"{counted(len(blocks(job.program)), 'block')}, {counted(loops, 'loop')}"


def heading(job: Job, *, is_bnl: bool = True) -> list[str]:
    if not is_bnl and not job.program.is_from_network:
        return [f"{job.name}: a pGCL program"]
    lines = [f"{job.name}: {summary(job)}" + (f", {job.style} style" if job.style else "")]
    if job.settings.level:
        lines[0] += f", optimised at -O{job.settings.level}"
    if job.evidence:
        lines += evidence_lines(job)
    elif not job.settings.level and not outer_loops(job.program):
        lines.append("Evidence: none, so every pass is accepted")
    return lines


def evidence_lines(job: Job) -> list[str]:
    printer, evidence = ExpressionPrinter(job.program), job.evidence
    shown = [printer.text(finding.guard) for finding in evidence[:_MOST_OBSERVATIONS]]
    if not all(isinstance(finding, Seen) for finding in evidence):
        shown = [printer.text(evidence.guard)]
    elif len(evidence) > len(shown):
        shown.append(f"and {len(evidence) - len(shown):,} more, listed by --json")
    # No-break spaces keep each observation on one line.
    text = ", ".join(printable(part).replace(" ", "\xa0") for part in shown)
    lines = textwrap.wrap(
        text,
        WIDTH,
        initial_indent="Evidence: ",
        subsequent_indent=" " * len("Evidence: "),
        break_on_hyphens=False,
    )
    return [line.replace("\xa0", " ") for line in lines]


def optimization_note(job: Job) -> str:
    was, now = (
        short_text(ert).replace("\n", "; ") if ert else "unknown" for _, ert in job.optimization
    )
    return f"-O{job.settings.level}: expected steps {was} before, {now} after"
