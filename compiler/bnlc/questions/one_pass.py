"""Programs that are one pass, repeated until the evidence holds, as a network is."""

from dataclasses import replace

from bnlc.language import syntax as ast
from bnlc.language.evidence import Evidence, Given
from bnlc.language.traversal import contains, only_loop
from bnlc.middle.conditioning.bind import unset
from bnlc.middle.conditioning.observe import observe
from bnlc.middle.desugar import desugared
from bnlc.middle.validate import violations


def one_pass(program: ast.Program) -> ast.Program | None:
    """The program without its loop, if that is BNL that can be repeated with no value left open."""
    program = desugared(program)
    loop = only_loop(program)
    body = loop.body if loop else program.body
    if contains(body, ast.Repeat) or program.open_parameters() or unset(program):
        return None
    repeated = program if loop else observe(program, Evidence([Given(ast.Boolean(True))]))
    return None if violations(repeated) else replace(program, body=body).vouched()
