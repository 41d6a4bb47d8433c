"""Programs that are one pass, repeated until some observations hold, as a network is."""

from dataclasses import replace
from typing import NamedTuple

from bnlc.language import syntax as ast
from bnlc.language.traversal import conjuncts, contains, only_loop
from bnlc.middle.conditioning.bind import unset
from bnlc.middle.desugar import desugared
from bnlc.middle.validate import violations


class OnePass(NamedTuple):
    """`program` has no loop. The `observations` are the conjuncts of the guard, if there is one."""

    program: ast.Program
    observations: list[ast.Expr]


def one_pass(program: ast.Program) -> OnePass | None:
    """None unless the pass is BNL that can be repeated, with no value left open."""
    program = desugared(program)
    loop = only_loop(program)
    body, guard = (loop.body, loop.guard) if loop else (program.body, ast.Boolean(True))
    if contains(body, ast.Repeat) or program.open_parameters() or unset(program):
        return None
    if not program.is_translated and violations(replace(program, body=(ast.Repeat(body, guard),))):
        return None
    return OnePass(
        replace(program, body=body, is_translated=True), conjuncts(guard) if loop else []
    )
