"""An explanation in words, and as JSON."""

import shlex
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from bnlc.api.job import Job
from bnlc.report.durations import duration, rate_text
from bnlc.report.figures import WIDTH, short_text, table
from bnlc.report.heading import heading
from bnlc.report.objects import FORMAT, quantity_object
from bnlc.results.analysis import details_of
from bnlc.results.explanation import Explanation
from bnlc.results.quantity import Quantity, number_of, rounded, seconds_for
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


def explanation_report(wording: "Wording") -> str:
    lines = heading(wording.job)
    for title, text, rows, commands in wording.sections():
        lines += [
            "",
            title,
            *textwrap.wrap(text, WIDTH, initial_indent="  ", subsequent_indent="  "),
        ]
        lines += [f"    {line}" for line in (*table(rows), *commands)]
    return "\n".join(lines) + "\n"


class Wording:
    """`arguments` say what the program is, for the commands that are suggested."""

    def __init__(
        self,
        job: Job,
        explanation: Explanation,
        steps_per_second: float | None,
        arguments: Sequence[str],
    ) -> None:
        self.job = job
        self._arguments = arguments
        self.explanation = explanation
        self.rate = steps_per_second or _ASSUMED_RATE
        self._is_rate_given = steps_per_second is not None

    def time(self, steps: Quantity | None) -> str:
        seconds = steps and seconds_for(steps, self.rate)
        return duration(seconds) if seconds else "unknown"

    def sections(self) -> list[Section]:
        found = [self._conflict(), self._prices(), self._blocks(), self._levels(), self._next()]
        return [section for section in found if section]

    def as_object(self) -> dict[str, object]:
        found = self.explanation
        return {
            "format": FORMAT,
            "ert": quantity_object(found.ert),
            "acceptance": quantity_object(found.acceptance),
            "observations": [
                {
                    "observation": text,
                    "price": quantity_object(price),
                    "ert_without": quantity_object(rest),
                }
                for text, price, rest in found.observations
            ],
            "blocks": [
                {"variable": name, "steps_per_pass": quantity_object(steps), "share": share}
                for name, steps, share in found.blocks
            ],
            "conflict": found.conflict,
            "levels": {level: quantity_object(ert) for level, ert in found.levels.items()},
            "level": self.job.settings.level,
            "next": self._next().commands,
            "style": self.job.style,
        }

    def _conflict(self) -> Section | None:
        conflict = self.explanation.conflict
        if not conflict:
            return None
        title, ending = "The evidence is impossible", ", so sampling never ends"
        stuck = details_of(self.explanation._analysis).loops[-1]
        if stuck.acceptance is None:
            title, ending = "Some runs never end", " for some of the values set before the loop"
        text = f"This cannot hold{ending}:"
        if len(conflict) > 1:
            text = f"These cannot all hold{ending}. Without any one, the rest can:"
        return Section(title, text, commands=conflict)

    def _prices(self) -> Section | None:
        prices = [each for each in self.explanation.observations if each.price is not None]
        if not prices:
            return None
        rows = [["Observation", "Price", "Steps without it"]]
        for observation, factor, without in prices[:_MOST_PRICES]:
            price = "\N{INFINITY}" if not factor or factor.is_infinite else rounded(factor, 3)
            rows.append([observation, f"\N{MULTIPLICATION SIGN} {price}", short_text(without)])
        if len(prices) > _MOST_PRICES:
            rows.append([f"and {len(prices) - _MOST_PRICES:,} cheaper ones", "", ""])
        text = (
            "The sampler draws everything and starts again until all observations hold. "
            "An observation's price is how many times faster that would be without it."
        )
        return Section("What each observation costs", text, rows)

    def _blocks(self) -> Section:
        rows = [["Variable", "Steps per pass", "Share"]] + [
            [printable(block.variable), short_text(block.steps_per_pass), f"{block.share:.1%}"]
            for block in self.explanation.blocks[:_MOST_BLOCKS]
        ]
        text = (
            "A pass is one try. Drawing a variable takes a step, and so does each test on the way."
        )
        return Section("Where a pass spends its steps", text, rows)

    def _levels(self) -> Section:
        rows = [["Program", "Expected steps", "Time per sample"]] + [
            [name, short_text(ert) if ert else "unknown", self.time(ert)]
            for name, ert in zip(LEVEL_NAMES, self.explanation.levels.values(), strict=True)
        ]
        text = "All three draw from the same distribution. "
        text += f"Times are at {rate_text(self.rate)} steps per second"
        text += "." if self._is_rate_given else ", a guess; `bnlc calibrate` measures yours."
        if self.explanation._keeps_loop and not self.explanation.conflict:
            text += (
                " -O2 keeps a loop here; a larger `--max-size` or `--style switch` may remove it."
            )
        return Section("What the optimiser can do", text, rows)

    def _next(self) -> Section:
        given = printable(shlex.join(self._arguments))
        written, first, second = self.explanation.levels.values()
        if not (written and first and second) or written.is_infinite:
            return Section("Next", "Remove or correct one of the conflicting observations.")
        best = "-O2" if number_of(second) < number_of(first) else "-O1"
        level = f" {best}" if number_of(second) / number_of(written) < _WORTH_OPTIMISING else ""
        commands = [
            f"bnlc sample {given} -n 1000 -o samples.csv",
            f"bnlc {given}{level} -o Sampler.java",
        ]
        text = "Draw samples now, without rejection if memory allows; or emit a sampler:"
        return Section("Next", text, commands=commands)
