"""The first lines of a report: what was analysed, and under which observations."""

import textwrap

from bnlc.backend.bnl.expressions import ExpressionPrinter
from bnlc.cli.job import Job
from bnlc.language import syntax as ast
from bnlc.language.network import Network
from bnlc.language.traversal import blocks, conjuncts, observation, outer_loops, statements
from bnlc.report.figures import WIDTH
from bnlc.support.diagnostics import counted, printable

_MOST_OBSERVATIONS = 24


def summary(job: Job) -> str:
    if isinstance(job.model, Network):
        return counted(len(job.model.nodes), "node")
    loops = sum(isinstance(each, ast.Repeat | ast.While) for each in statements(job.program.body))
    return f"{counted(len(blocks(job.program)), 'block')}, {counted(loops, 'loop')}"


def heading(job: Job, *, is_bnl: bool = True) -> list[str]:
    if not is_bnl and not job.program.is_translated:
        return [f"{job.name}: a pGCL program"]
    lines = [f"{job.name}: {summary(job)}" + (f", {job.style} style" if job.style else "")]
    if job.level:
        lines[0] += f", optimised at -O{job.level}"
    if job.evidence:
        lines += evidence_lines(job.evidence, ExpressionPrinter(job.program))
    elif not job.level and not outer_loops(job.program):
        lines.append("Evidence: none, so every pass is accepted")
    return lines


def evidence_lines(guard: ast.Expr, printer: ExpressionPrinter) -> list[str]:
    parts = conjuncts(guard)
    shown = [printer.text(part) for part in parts[:_MOST_OBSERVATIONS]]
    if not all(map(observation, parts)):
        shown = [printer.text(guard)]
    elif len(parts) > len(shown):
        shown.append(f"and {len(parts) - len(shown):,} more, listed by --json")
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
