"""What the passes take, and the order in which they run."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce

from bnlc.language import syntax as ast
from bnlc.middle.desugar import desugared
from bnlc.middle.validate import violations
from bnlc.optimizer.passes.hoist import hoist_blocks
from bnlc.optimizer.passes.observed import assign_observed_roots, put_in_observations
from bnlc.optimizer.passes.rows import drop_dead_rows, merge_equal_rows
from bnlc.support.diagnostics import Diagnostic
from bnlc.support.errors import UnsupportedError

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


def run_passes(passes: Sequence[Pass], program: ast.Program) -> ast.Program:
    return reduce(lambda before, each: each(before), passes, program)


def as_bnl(program: ast.Program) -> ast.Program:
    """Desugared BNL, without the comments whose places the passes upset."""
    if not program.is_translated and (found := violations(program)):
        cause = "only BNL programs can be optimised or explained, and this one is not BNL"
        raise UnsupportedError(*found, Diagnostic(cause, None, "rewrite the places above"))
    heading = tuple(comment for comment in program.comments if comment.span is None)
    return replace(desugared(program), comments=heading, is_translated=True)
