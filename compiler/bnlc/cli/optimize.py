"""`-O1` and `-O2` at the command line."""

import sys
from dataclasses import replace

from bnlc import Program, Quantity
from bnlc.analysis.optimizer import Settings, levels
from bnlc.cli.figures import decimal_text
from bnlc.language import syntax as ast
from bnlc.language.diagnostics import counted
from bnlc.language.errors import warn


def optimized(program: Program, level: int, settings: Settings) -> Program:
    """Reports the runtime before and after on standard error."""
    before, *_, after = levels(program, level, settings)
    print(
        f"-O{level}: expected steps {_text(before.ert)} before, {_text(after.ert)} after",
        file=sys.stderr,
    )
    loops = sum(isinstance(each, ast.Repeat) for each in after.program.body)
    if before.ert is not None and before.ert.is_infinite:
        cause = "the evidence is impossible in some or all runs, so the program does not terminate"
        warn(None, cause, "`bnlc explain` names the observations that conflict")
    elif before.ert is None or before.ert.formula is not None or program.open_parameters():
        cause = "without a number for the runtime, only passes that can never add steps were run"
        warn(None, cause, "give parameters and inputs values with --set, or raise --max-memory")
    elif level == 2 and loops:
        cause = (
            f"the program keeps {counted(loops, 'loop')}: too large to remove, or cheaper as it is"
        )
        warn(None, cause, "raise --max-size, or use --style switch")
    comments = (*after.program.comments, ast.Comment(f"// Optimised at -O{level}."))
    return replace(after.program, comments=comments)


def _text(ert: Quantity | None) -> str:
    return "unknown" if ert is None else decimal_text(ert).replace("\n", "; ")
