"""The `explain` command."""

import shlex
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from bnlc.backend.bnl.expressions import ExpressionPrinter
from bnlc.cli.job import Job
from bnlc.cli.output import write_json, write_output
from bnlc.language import syntax as ast
from bnlc.language.traversal import outer_loops
from bnlc.optimizer.levels import Settings
from bnlc.questions.explanation import Explanation, explain
from bnlc.report.durations import duration, rate_text, seconds_for
from bnlc.report.figures import short_text, table
from bnlc.report.heading import heading
from bnlc.report.objects import FORMAT, quantity_object
from bnlc.results.analysis import details_of
from bnlc.results.quantity import Quantity, finite, rounded
from bnlc.support.diagnostics import printable

_ASSUMED_RATE = 3e8  # steps per second: an emitted Java sampler on an ordinary core
_MOST_PRICES = 20
_MOST_BLOCKS = 5
_WORTH_OPTIMISING = 0.9
LEVEL_NAMES = ("as written", "-O1", "-O2")


class Section(NamedTuple):
    """One finding. The first of the `rows`, if there are any, has the column titles."""

    title: str
    text: str
    rows: Sequence[Sequence[str]] = ()
    commands: Sequence[str] = ()


def write_explanation(
    job: Job, steps_per_second: float | None, output: str | None, *, as_json: bool
) -> None:
    settings = Settings(max_size=job.max_size, max_memory=job.max_memory)
    findings = Findings(job, explain(job.program, settings), steps_per_second)
    if as_json:
        write_json(findings.as_object(), output)
    elif output is not None:
        from bnlc.report.page import explanation_page

        write_output(explanation_page(findings), output)
    else:
        lines = heading(job)
        for title, text, rows, commands in findings.sections():
            lines += [
                "",
                title,
                *textwrap.wrap(text, 100, initial_indent="  ", subsequent_indent="  "),
            ]
            lines += [f"    {line}" for line in (*table(rows), *commands)]
        write_output("\n".join(lines) + "\n")


class Findings:
    def __init__(self, job: Job, explanation: Explanation, steps_per_second: float | None) -> None:
        self.job = job
        self.explanation = explanation
        self.rate = steps_per_second or _ASSUMED_RATE
        self._is_rate_given = steps_per_second is not None
        self._printer = ExpressionPrinter(job.program)
        self.blocks = sorted(
            details_of(explanation.analysis).blocks, key=lambda block: -block.share
        )

    def text(self, observation: ast.Expr) -> str:
        return self._printer.text(observation)

    def time(self, steps: Quantity | None) -> str:
        seconds = steps and seconds_for(steps, self.rate)
        return duration(seconds) if seconds else "unknown"

    def sections(self) -> list[Section]:
        found = [self._conflict(), self._prices(), self._blocks(), self._levels(), self._next()]
        return [section for section in found if section]

    def as_object(self) -> dict[str, object]:
        analysis, prices, conflict, levels = self.explanation
        return {
            "format": FORMAT,
            "ert": quantity_object(analysis.ert),
            "acceptance": quantity_object(analysis.acceptance),
            "observations": [
                {
                    "observation": self.text(price.observation),
                    "price": quantity_object(price.factor),
                    "ert_without": quantity_object(price.without),
                }
                for price in prices
            ],
            "blocks": [
                {
                    "variable": block.variable,
                    "steps_per_pass": quantity_object(block.steps),
                    "share": block.share,
                }
                for block in self.blocks
            ],
            "conflict": list(map(self.text, conflict)),
            "levels": {f"O{level}": quantity_object(each.ert) for level, each in enumerate(levels)},
            "next": self._next().commands,
            "style": self.job.style,
        }

    def _conflict(self) -> Section | None:
        conflict = self.explanation.conflict
        if not conflict:
            return None
        title, ending = "The evidence is impossible", ", so sampling never ends"
        stuck = details_of(self.explanation.analysis).loops[-1]
        if stuck.acceptance is None:
            title, ending = "Some runs never end", " for some of the values set before the loop"
        text = f"This cannot hold{ending}:"
        if len(conflict) > 1:
            text = f"These cannot all hold{ending}. Without any one, the rest can:"
        return Section(title, text, commands=list(map(self.text, conflict)))

    def _prices(self) -> Section | None:
        prices = [price for price in self.explanation.prices if price.factor is not None]
        if not prices:
            return None
        rows = [["Observation", "Price", "Steps without it"]]
        for observation, without, factor in prices[:_MOST_PRICES]:
            price = "\N{INFINITY}" if not factor or factor.is_infinite else rounded(factor, 3)
            rows.append(
                [self.text(observation), f"\N{MULTIPLICATION SIGN} {price}", short_text(without)]
            )
        if len(prices) > _MOST_PRICES:
            rows.append([f"and {len(prices) - _MOST_PRICES:,} cheaper ones", "", ""])
        text = (
            "The sampler draws everything and starts again until all observations hold. "
            "An observation's price is how many times faster that would be without it."
        )
        return Section("What each observation costs", text, rows)

    def _blocks(self) -> Section:
        rows = [["Variable", "Steps per pass", "Share"]] + [
            [printable(block.variable), short_text(block.steps), f"{block.share:.1%}"]
            for block in self.blocks[:_MOST_BLOCKS]
        ]
        text = (
            "A pass is one try. Drawing a variable takes a step, and so does each test on the way."
        )
        return Section("Where a pass spends its steps", text, rows)

    def _levels(self) -> Section:
        rows = [["Program", "Expected steps", "Time per sample"]] + [
            [name, short_text(each.ert) if each.ert else "unknown", self.time(each.ert)]
            for name, each in zip(LEVEL_NAMES, self.explanation.levels, strict=True)
        ]
        text = "All three draw from the same distribution. "
        text += f"Times are at {rate_text(self.rate)} steps per second"
        text += "." if self._is_rate_given else ", a guess; `bnlc calibrate` measures yours."
        if outer_loops(self.explanation.levels[-1].program) and not self.explanation.conflict:
            text += (
                " -O2 keeps a loop here; a larger `--max-size` or `--style switch` may remove it."
            )
        return Section("What the optimiser can do", text, rows)

    def _next(self) -> Section:
        given = printable(shlex.join(self.job.arguments))
        written, first, second = (each.ert for each in self.explanation.levels)
        if not (written and first and second) or written.is_infinite:
            return Section("Next", "Remove or correct one of the conflicting observations.")
        best = "-O2" if finite(second) < finite(first) else "-O1"
        level = f" {best}" if finite(second) / finite(written) < _WORTH_OPTIMISING else ""
        commands = [
            f"bnlc sample {given} -n 1000 -o samples.csv",
            f"bnlc {given}{level} -o Sampler.java",
        ]
        text = "Draw samples now, without rejection if memory allows; or emit a sampler:"
        return Section("Next", text, commands=commands)
