"""The first lines of a report: what was analysed, and under which observations."""

import textwrap
from collections.abc import Sequence

from bnlc.api.job import Job
from bnlc.backend.bnl.expressions import ExpressionPrinter
from bnlc.language import syntax as ast
from bnlc.language.evidence import Finding, Likelihood
from bnlc.language.names import spell_variable
from bnlc.language.network import Network
from bnlc.language.traversal import blocks, outer_loops, statements
from bnlc.report.figures import WIDTH, short_text
from bnlc.support.diagnostics import counted, printable
from bnlc.support.rounding import significant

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
    lines += evidence_lines(job)
    if not job.evidence and not job.settings.level and not outer_loops(job.program):
        lines.append("Evidence: none, so every pass is accepted")
    return lines


def evidence_lines(job: Job) -> list[str]:
    evidence = job.evidence
    if not evidence and not evidence.interventions:
        return []
    printer = ExpressionPrinter(job.written)

    def text(finding: Finding) -> str:
        if isinstance(finding, Likelihood):
            weights = " : ".join(significant(each, 3) for each in finding.weights.values())
            return f"{spell_variable(finding.subject)} weighed {weights}"
        return printer.text(finding.guard)

    shown = list(map(text, evidence.findings[:_MOST_OBSERVATIONS]))
    if len(evidence) > len(shown):
        shown.append(f"and {len(evidence) - len(shown):,} more, listed by --json")
    done = [
        f"{spell_variable(name)} := {printer.text(value)}"
        for name, value in evidence.interventions.items()
    ]
    return [*_listing("Evidence: ", shown), *_listing("Intervention: ", done)]


def _listing(label: str, parts: Sequence[str]) -> list[str]:
    # No-break spaces keep each part on one line, unless it is longer than that.
    glued = (p.replace(" ", "\xa0") if len(label + p) < WIDTH else p for p in map(printable, parts))
    lines = textwrap.wrap(
        ", ".join(glued),
        WIDTH,
        break_on_hyphens=False,
        initial_indent=label,
        subsequent_indent=" " * len(label),
    )
    return [line.replace("\xa0", " ") for line in lines]


def optimization_note(job: Job) -> str:
    was, now = (
        short_text(ert).replace("\n", "; ") if ert else "unknown" for _, ert in job.optimization
    )
    return f"-O{job.settings.level}: expected steps {was} before, {now} after"
