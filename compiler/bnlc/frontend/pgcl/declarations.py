"""Parse trees of pGCL declarations to syntax trees."""

from collections.abc import Sequence
from dataclasses import replace

from lark import Token

from bnlc.frontend.pgcl.expressions import ExpressionReader
from bnlc.frontend.pgcl.scope import Scope, identifier
from bnlc.frontend.text.parsing import Tree, span_of, subtrees, tokens
from bnlc.language import syntax as ast
from bnlc.language.evaluate import as_expression, constant, evaluate
from bnlc.language.names import unquote
from bnlc.language.traversal import symbols, variables
from bnlc.language.weights import empty_range
from bnlc.support.diagnostics import quoted
from bnlc.support.errors import InputError
from bnlc.support.numbers import Value
from bnlc.support.source import Source

DECLARATIONS = ("parameter", "constant", "variable", "typed")


def read_declarations(
    nodes: Sequence[Tree], source: Source, scope: Scope
) -> tuple[ast.Declaration, ...]:
    """Declares each in the scope, where it is known to those that follow."""
    reader = _Reader(source, scope)
    return tuple(map(reader.read, nodes))


class _Reader:
    def __init__(self, source: Source, scope: Scope) -> None:
        self._source = source
        self._scope = scope
        self._expressions = ExpressionReader(source, scope)
        self._constants: dict[str, Value] = {}

    def read(self, node: Tree) -> ast.Declaration:
        span = span_of(self._source, node)
        words = tokens(node)
        # The parse tree has no token for `param` and `const`.
        keyword = str(words.pop(0)) if words[0].type not in ("NAME", "QUOTED_NAME") else "param"
        name = identifier(str(words[0]), span_of(self._source, words[0]))
        parts = {part.data: part for part in subtrees(node)}
        if node.data in ("constant", "parameter"):
            value = self._constant(name, node) if node.data == "constant" else None
            parameter = ast.ParameterDeclaration(
                name, self._bounds(parts), keyword, value, span=span
            )
            self._scope.declare(parameter)
            return parameter
        part_of = unquote(str(parts["part_of"].children[0])) if "part_of" in parts else None
        variable = ast.VariableDeclaration(
            name,
            self._states(parts["states"]) if "states" in parts else (),
            is_input=keyword == "input" or "initial" in parts,
            sort=keyword if node.data == "typed" else None,
            bounds=self._bounds(parts),
            is_helper=part_of is not None,
            part_of=part_of,
            span=span,
        )
        self._scope.declare(variable)  # first, as the initial value may be one of its states
        if "initial" not in parts:
            return variable
        initial = self._expressions.assigned(parts["initial"].children[0], name)
        constant(initial)  # which refuses anything else
        return replace(variable, initial=initial)

    def _constant(self, name: str, node: Tree) -> ast.Expr:
        value = self._expressions.expression(node.children[1])
        if found := variables([value]):
            variable = found[0]
            raise InputError.at(
                variable.span,
                f"{quoted(variable.name)} is not a constant that is declared above",
                "build a constant from numbers, parameters and earlier constants",
            )
        if all(symbol.name in self._constants for symbol in symbols([value])):
            self._constants[name] = evaluate(value, self._constants)
        return value

    def _bounds(self, parts: dict[str, Tree]) -> ast.Bounds | None:
        if "range" not in parts:
            return None
        first, last = parts["range"].children
        low = self._bound(first)
        if isinstance(last, Token) and last.type == "INFINITY":
            return low, None
        high = self._bound(last)
        if constant(low) > constant(high):
            raise empty_range(span_of(self._source, first, last))
        return low, high

    def _bound(self, node: Tree | Token) -> ast.Expr:
        bound = self._expressions.number(node)
        return as_expression(evaluate(bound, self._constants)) if symbols([bound]) else bound

    def _states(self, listing: Tree) -> tuple[str, ...]:
        states: dict[str, None] = {}
        for index, token in enumerate(tokens(listing)):
            state, span = unquote(str(token)), span_of(self._source, token)
            if token.type == "NUMBER" and state != str(index):
                raise InputError.at(
                    span,
                    f"states stand for 0, 1, 2, ... in order, so this one stands for {index}",
                    f'write "{state}" to use it as a name; a variable that holds '
                    "other numbers needs no list of states",
                )
            if state in states:
                raise InputError.at(span, f"the state {quoted(state)} is repeated", "list it once")
            states[state] = None
        return tuple(states)
