"""The reader for pGCL programs and for queries; see `grammar/pgcl.lark`."""

from contextvars import ContextVar
from dataclasses import replace

from lark import Token

from bnlc.frontend import plain_rows
from bnlc.frontend.expressions import ExpressionReader, owner_name
from bnlc.frontend.parsing import Grammar, Tree, span_of, subtrees, tokens
from bnlc.frontend.scope import Scope, identifier
from bnlc.language import syntax as ast
from bnlc.language.diagnostics import quoted
from bnlc.language.errors import InputError
from bnlc.language.evaluate import constant
from bnlc.language.names import spell_state, unquote
from bnlc.language.source import Source, Span
from bnlc.language.traversal import assignments
from bnlc.language.weights import RescaledRows, check_draw, empty_range

# lark hands over ignored tokens through a callback, which is fixed when the parser is built.
_comments: ContextVar[list[Token]] = ContextVar("comments")

_OPERATORS = ("PLUS", "MINUS", "TIMES", "DIVIDE", "POWER", "RELATION", "LESS", "_AND", "_OR")
_GRAMMAR = Grammar(
    "pgcl",
    terminals={
        **dict.fromkeys(_OPERATORS, "an operator"),
        "NAME": "a name",
        "NUMBER": "a number",
        "_DRAWS": "':~'",
        "_UP_TO": "'..'",
    },
    hints={
        "`": "close the backticks on the same line, and check what comes before them",
        "'": "a state name goes in double quotes, a variable name in backticks",
    },
    start=["program", "query"],
    propagate_positions=True,
    maybe_placeholders=False,
    lexer_callbacks={"COMMENT": lambda token: _comments.get().append(token)},
)


def read_program(source: Source) -> ast.Program:
    comments: list[Token] = []
    _comments.set(comments)
    tree = _GRAMMAR.parse(source, "program")
    declarations, body = _Reader(source, tree).read()
    return ast.Program(
        declarations,
        body,
        tuple(ast.Comment(token.rstrip(), span_of(source, token)) for token in comments),
    )


def query_scope(program: ast.Program) -> Scope:
    scope = Scope((assign.target for assign in assignments(program.body)), is_closed=True)
    for declaration in program.declarations:
        scope.declare(declaration)
    return scope


def read_query(source: Source, scope: Scope) -> ast.Expr:
    _comments.set([])
    try:
        (node,) = _GRAMMAR.parse(source, "query").children
        query = ExpressionReader(source, scope).expression(node)
    except InputError as error:
        if state := scope.unquoted_state(source.text):
            remedy = f"in a query, this state needs quotes: {spell_state(state, ())}"
            raise InputError(replace(error.diagnostics[0], remedy=remedy)) from None
        raise
    if isinstance(query, ast.Variable):
        scope.check_arithmetic(query)
    return query


class _Reader:
    def __init__(self, source: Source, tree: Tree) -> None:
        self._source = source
        self._tree = tree
        self._rows: dict[int | None, plain_rows.Rows] = {}
        self._scope = Scope(self._find_targets())
        self._rescaled = RescaledRows()
        self._expressions = ExpressionReader(source, self._scope)
        self._plain = plain_rows.PlainRowReader(source, self._scope, self._rescaled)

    def read(self) -> tuple[tuple[ast.Declaration, ...], ast.Body]:
        declarations = [
            self._parameter(node) if node.data == "parameter" else self._variable(node)
            for node in subtrees(self._tree)
            if node.data in ("parameter", "variable")
        ]
        for declaration in declarations:
            self._scope.declare(declaration)
        declarations = list(map(self._with_initial, declarations, subtrees(self._tree)))
        body = tuple(map(self._statement, self._tree.children[len(declarations) :]))
        if not body:
            end = len(self._source.text.rstrip())
            raise InputError.at(
                Span(self._source, end, end),
                "this file has no statements and no network",
                "give a BIF network or a BNL program",
            )
        self._rescaled.warn()
        return tuple(declarations), body

    def _find_targets(self) -> set[str]:
        """A bare name means a variable even if that is only assigned further down."""
        targets = set()
        for node in self._tree.iter_subtrees():
            if node.data == "assign":
                targets.add(unquote(tokens(node)[0]))
            for token in tokens(node):
                if token.type in plain_rows.ROW_PATTERNS:
                    rows = plain_rows.split_rows(token.type, self._span(token))
                    self._rows[token.start_pos] = rows
                    targets |= plain_rows.targets(rows)
        return targets

    def _span(self, node: Tree | Token) -> Span:
        return span_of(self._source, node)

    # Declarations

    def _parameter(self, node: Tree) -> ast.ParameterDeclaration:
        name, *bounds = node.children
        limits = None
        if bounds:
            low, high = map(self._expressions.number, bounds)
            if constant(low) > constant(high):
                raise empty_range(span_of(self._source, *bounds))
            limits = (low, high)
        return ast.ParameterDeclaration(
            identifier(str(name), self._span(name)), limits, span=self._span(node)
        )

    def _variable(self, node: Tree) -> ast.VariableDeclaration:
        keyword, name = tokens(node)
        states: dict[str, None] = {}
        listings = [listing for listing in subtrees(node) if listing.data == "states"]
        for index, token in enumerate(tokens(listings[0]) if listings else ()):
            state = unquote(str(token))
            if token.type == "NUMBER" and state != str(index):
                raise InputError.at(
                    self._span(token),
                    f"states stand for 0, 1, 2, ... in order, so this one stands for {index}",
                    f'write "{state}" to use it as a name; a variable that holds '
                    "other numbers needs no list of states",
                )
            if state in states:
                raise InputError.at(
                    self._span(token), f"the state {quoted(state)} is repeated", "list it once"
                )
            states[state] = None
        return ast.VariableDeclaration(
            identifier(str(name), self._span(name)),
            tuple(states),
            is_input=keyword.type == "INPUT",
            span=self._span(node),
        )

    def _with_initial(self, declaration: ast.Declaration, node: Tree) -> ast.Declaration:
        for part in subtrees(node):
            if part.data == "initial" and isinstance(declaration, ast.VariableDeclaration):
                value = self._expressions.assigned(part.children[0], declaration.name)
                constant(value)
                return replace(declaration, initial=value)
        return declaration

    # Statements

    def _body(self, block: Tree) -> ast.Body:
        with self._expressions.nested(self._span(block)):
            return tuple(map(self._statement, block.children))

    def _statement(self, node: Tree | Token) -> ast.Statement:
        if isinstance(node, Token):
            return self._plain.assignment(self._rows[node.start_pos])
        span = self._span(node)
        match node.data, node.children:
            case "assign", [name, drawn]:
                target = self._scope.target(str(name), self._span(name))
                return ast.Assign(target, self._draw(drawn, target), span=span)
            case "if_chain", _:
                return self._if_chain(node)
            case "switch", _:
                return self._switch(node)
            case "while_loop", [guard, _]:
                test = self._expressions.guard(guard)
                return ast.While(test, self._body(subtrees(node)[-1]), span=span)
            case "repeat", [_, guard]:
                body = self._body(subtrees(node)[0])
                return ast.Repeat(body, self._expressions.guard(guard), span=span)
            case "skip", _:
                return ast.Skip(span=span)
        return ast.Diverge(span=span)

    def _if_chain(self, node: Tree) -> ast.If:
        """`else { if ... }`, as the paper writes it, continues the chain just as `else if` does."""
        branches: list[ast.Branch] = []
        otherwise: ast.Body = ()
        else_span = None
        pending = node.children[::-1]
        while pending:
            part = pending.pop()
            if isinstance(part, Token):
                branches += self._plain.branches(self._rows[part.start_pos])
            elif part.data == "branch":
                guard = self._expressions.guard(part.children[0])
                body = self._body(subtrees(part)[-1])
                branches.append(ast.Branch(guard, body, span=self._span(part)))
            elif len(part.children) == 1 and [t.data for t in subtrees(part)] == ["if_chain"]:
                pending = subtrees(part)[0].children[::-1]
            else:
                otherwise, else_span = self._body(part), self._span(part)
        return ast.If(tuple(branches), otherwise, span=self._span(node), else_span=else_span)

    def _switch(self, node: Tree) -> ast.Switch:
        subjects = tuple(map(self._expressions.expression, subtrees(node)[0].children))
        owners = [owner_name(subject) for subject in subjects]
        cases: list[ast.Case] = []
        for part in node.children[1:]:
            if isinstance(part, Token):
                cases += self._plain.cases(self._rows[part.start_pos], owners)
            else:
                cases.append(self._case(part, owners))
        return ast.Switch(subjects, tuple(cases), span=self._span(node))

    def _case(self, node: Tree, owners: list[str | None]) -> ast.Case:
        span = self._span(node)
        labels: tuple[ast.Expr, ...] = ()
        statements = node.children
        if node.data == "case":
            written, statements = subtrees(node)[0].children, statements[1:]
            if len(written) != len(owners):
                raise plain_rows.wrong_label_count(len(written), len(owners), span)
            labels = tuple(map(self._expressions.compared, written, owners))
        for block in subtrees(node):
            if block.data == "block":
                statements = block.children
        with self._expressions.nested(span):
            return ast.Case(labels, tuple(map(self._statement, statements)), span=span)

    # Draws

    def _draw(self, node: Tree | Token, target: str) -> ast.Draw:
        if isinstance(node, Token) or node.data not in ("distribution", "uniform"):
            return self._expressions.assigned(node, target)
        if node.data == "uniform":
            return self._uniform(node, target)
        outcomes = [
            [part for part in outcome.children if not _is_punctuation(part)]
            for outcome in subtrees(node)
        ]
        if len(outcomes) == 1 and len(outcomes[0]) == 1:
            return self._expressions.assigned(outcomes[0][0], target)
        span = self._span(node)
        weights = tuple(
            self._expressions.number(parts[0]) if len(parts) == 2 else ast.Number.of("1")
            for parts in outcomes
        )
        values = tuple(self._expressions.assigned(parts[-1], target) for parts in outcomes)
        distribution = ast.Distribution(weights, values, span=span)
        check_draw(distribution, self._rescaled)
        return distribution

    def _uniform(self, node: Tree, target: str) -> ast.Uniform:
        low, high = (self._expressions.assigned(bound, target) for bound in node.children)
        uniform = ast.Uniform(low, high, span=self._span(node))
        check_draw(uniform, self._rescaled)
        return uniform


def _is_punctuation(node: Tree | Token) -> bool:
    return isinstance(node, Token) and node.type in ("TIMES", "LESS", "GREATER")
