"""Runs the passes of a level, and keeps the cheapest program that they give."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from bnlc.analysis.methods import Options, analyze_program
from bnlc.analysis.quantity import Quantity, finite, formula_of
from bnlc.language import syntax as ast
from bnlc.language.diagnostics import Diagnostic, counted
from bnlc.language.errors import LimitError, UnsupportedError, warn
from bnlc.language.limits import DEFAULT_MAX_SIZE
from bnlc.middle.desugar import desugared
from bnlc.middle.passes.hoist import hoist_blocks
from bnlc.middle.passes.observed import assign_observed_roots, put_in_observations
from bnlc.middle.passes.rows import drop_dead_rows, merge_equal_rows
from bnlc.middle.passes.split import split_loops
from bnlc.middle.translate import Style
from bnlc.middle.validate import violations

Pass = Callable[[ast.Program], ast.Program]

# These can make no run longer, so they need no comparison.
SAFE_PASSES: Sequence[Pass] = (drop_dead_rows, hoist_blocks, merge_equal_rows)
# Putting in observations makes roots of their children, and can cut the loop apart.
LOOP_PASSES: Sequence[Pass] = (
    put_in_observations,
    assign_observed_roots,
    drop_dead_rows,
    hoist_blocks,
)


class Settings(NamedTuple):
    """`style` is that of new blocks. With `exact`, their weights are fractions."""

    style: Style
    exact: bool = False
    max_size: int = DEFAULT_MAX_SIZE
    max_memory: int = Options().max_memory


class Costed(NamedTuple):
    """`ert` is None if it is beyond the memory limit."""

    program: ast.Program
    ert: Quantity | None


def run_passes(passes: Sequence[Pass], program: ast.Program) -> ast.Program:
    return reduce(lambda before, each: each(before), passes, program)


def as_bnl(program: ast.Program) -> ast.Program:
    """What the passes take: desugared BNL, without the comments whose places they upset."""
    if not program.is_translated and (found := violations(program)):
        cause = "only BNL programs can be optimised or explained, and this one is not BNL"
        raise UnsupportedError(*found, Diagnostic(cause, None, "rewrite the places above"))
    heading = tuple(comment for comment in program.comments if comment.span is None)
    return replace(desugared(program), comments=heading, is_translated=True)


def levels(
    program: ast.Program, highest: int, settings: Settings, ert: Quantity | None = None
) -> list[Costed]:
    """The program as it is and at each level. None is dearer than the one before.

    Where runtimes cannot be compared, as with parameters, only the safe passes are run.
    """
    program = as_bnl(program)

    def costed(candidate: ast.Program) -> Costed:
        options = Options(exact=settings.exact, max_memory=settings.max_memory)
        try:
            return Costed(candidate, analyze_program(replace(candidate, queries=()), options).ert)
        except LimitError:
            return Costed(candidate, None)

    given = costed(program) if ert is None else Costed(program, ert)
    has_inputs = any(each.is_input and not each.initial for each in program.declared_variables())
    if given.ert is None or has_inputs or program.open_parameters():
        return [given, *[costed(run_passes(SAFE_PASSES, program))] * highest]

    simplified = run_passes(LOOP_PASSES, program)
    split = split_loops(simplified)
    first = given
    for start, passes in ((split, ()), (simplified, ()), (program, SAFE_PASSES)):
        candidate = costed(run_passes(passes or [merge_equal_rows], start))
        if _is_no_dearer(candidate, given):
            first = candidate
            break
    if highest < 2:
        return [given, first]
    from bnlc.analysis.derejection import remove_rejection

    style, exact, max_size, max_memory = settings
    direct = remove_rejection(split, style, exact=exact, max_size=max_size, max_memory=max_memory)
    second = costed(merge_equal_rows(direct))
    return [given, first, second if _is_no_dearer(second, first) else first]


def optimized(program: ast.Program, level: int, settings: Settings) -> tuple[Costed, Costed]:
    """Before and after, with a warning if the level could not do all that it promises."""
    before, *_, after = levels(program, level, settings)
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
    return before, after._replace(program=replace(after.program, comments=comments))


def _is_no_dearer(candidate: Costed, other: Costed) -> bool:
    if candidate.ert is None or other.ert is None or formula_of(candidate.ert) is not None:
        return False
    if other.ert.is_infinite or candidate.ert.is_infinite:
        return other.ert.is_infinite
    # Rounding must not decide: a candidate in floats has to win by more than that.
    is_exact = candidate.ert.exact is not None and other.ert.exact is not None
    return bool(
        finite(candidate.ert) <= finite(other.ert) * (1 if is_exact else 1 - Fraction(1, 10**12))
    )
