"""Splits a loop into its independent parts, which turns 1/(p·q) passes into 1/p + 1/q."""

from collections import defaultdict

from bnlc.language import syntax as ast
from bnlc.language.blocks import loop, on_loops, reads, target
from bnlc.language.traversal import conjuncts, variables


def split_loops(program: ast.Program) -> ast.Program:
    return on_loops(program, _split)


def _split(repeat: ast.Repeat) -> ast.Body:
    leader = {name: name for name in map(target, repeat.body)}

    def find(name: str) -> str:
        while leader[name] != name:
            leader[name] = leader[leader[name]]  # halves the path for the next search
            name = leader[name]
        return name

    def join(names: set[str]) -> str | None:
        inside = [find(name) for name in names if name in leader]
        for name in inside:
            leader[name] = inside[0]
        return inside[0] if inside else None

    tests = [(part, join({v.name for v in variables([part])})) for part in conjuncts(repeat.guard)]
    for block in repeat.body:
        join({target(block), *reads(block)})

    blocks: dict[str | None, list[ast.Statement]] = defaultdict(list)
    parts: dict[str | None, list[ast.Expr]] = defaultdict(list)
    for block in repeat.body:
        blocks[find(target(block))].append(block)
    for part, name in tests:
        parts[None if name is None else find(name)].append(part)
    # What depends on no block of the loop joins a part that has to wait anyway.
    if waiting := next((key for key in parts if key is not None), None):
        parts[waiting] = parts.pop(None, []) + parts[waiting]
    return tuple(
        each
        for key in dict.fromkeys([*blocks, *parts])
        for each in loop(repeat, blocks[key], parts[key])
    )
