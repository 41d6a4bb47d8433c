"""Splits a loop into its independent parts, which turns 1/(p·q) passes into 1/p + 1/q."""

from bnlc.language import syntax as ast
from bnlc.language.blocks import loop, on_loops, reads, target
from bnlc.language.traversal import conjuncts, variables
from bnlc.support.graphs import connected


def split_loops(program: ast.Program) -> ast.Program:
    return on_loops(program, _split)


def _split(repeat: ast.Repeat) -> ast.Body:
    body, parts = repeat.body, conjuncts(repeat.guard)
    assigned = set(map(target, body))
    links = [{target(block), *reads(block)} & assigned for block in body]
    tested = [{variable.name for variable in variables([part])} & assigned for part in parts]
    # What depends on no block of the loop joins a part that has to wait anyway.
    tests = sorted(zip(parts, tested, strict=True), key=lambda test: bool(test[1]))
    links += [names or next(filter(None, tested), {""}) for _, names in tests]
    result: list[ast.Statement] = []
    for group in map(sorted, connected(dict(enumerate(links)))):
        guards = [tests[k - len(body)][0] for k in group if k >= len(body)]
        result += loop(repeat, [body[k] for k in group if k < len(body)], guards)
    return tuple(result)
