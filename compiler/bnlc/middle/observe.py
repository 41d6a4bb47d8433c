"""Conditions a program on observations, by making it repeat until they hold."""

import re
from collections.abc import Sequence
from dataclasses import replace

from bnlc.language import syntax as ast
from bnlc.language.diagnostics import quoted, suggestion
from bnlc.language.errors import InputError, UnsupportedError
from bnlc.language.network import Observation
from bnlc.language.source import Span
from bnlc.language.traversal import assignments, conjunction, conjuncts, equality, statements

_NUMBER = re.compile(r"(-?)([0-9]{1,100}(?:\.[0-9]{1,100})?)(?:/([1-9][0-9]{0,100}))?")


def observe(program: ast.Program, observations: Sequence[Observation], noun: str) -> ast.Program:
    """A later observation of a variable replaces an earlier one, also one in the loop's guard.

    `noun` is what the user calls a variable: "node" for a network.
    """
    if not observations:
        return program
    known: dict[str, ast.VariableDeclaration | None] = {
        declaration.name: declaration for declaration in program.declared_variables()
    }
    if any(observation.name not in known for observation in observations):
        known = dict.fromkeys(assign.target for assign in assignments(program.body)) | known
    tests = {each.name: _test(each, known, noun) for each in observations}

    match program.body:
        case [ast.Repeat() as loop]:
            kept = [part for part in conjuncts(loop.guard) if _observed(part) not in tests]
            guard = replace(conjunction([*kept, *tests.values()]), span=loop.guard.span)
            return replace(program, body=(replace(loop, guard=guard),))
    for statement in statements(program.body):
        if isinstance(statement, ast.Repeat | ast.While):
            raise UnsupportedError.at(
                statement.span,
                "observations apply only to a program without loops, or one that is a single loop",
                "write the observations into the guard of the loop that they belong to",
            )
    return replace(program, body=(ast.Repeat(program.body, conjunction(list(tests.values()))),))


def _observed(guard: ast.Expr) -> str | None:
    sides = equality(guard)
    return sides[0] if sides else None


def _test(
    observation: Observation, known: dict[str, ast.VariableDeclaration | None], noun: str
) -> ast.Expr:
    name, state, span = observation
    if name not in known:
        raise InputError.at(
            span and span.narrowed_to(name),
            f"there is no {noun} {quoted(name)}",
            suggestion(name, known, f"{noun}s"),
        )
    declaration = known[name]
    value: ast.Expr
    if declaration is None or not declaration.states:
        value = _number(observation)
    elif state in declaration.states:
        value = declaration.literals()[state]
    else:
        raise InputError.at(
            _state_span(observation),
            f"{quoted(name)} has no state {quoted(state)}",
            suggestion(state, declaration.states, "states"),
        )
    return ast.Comparison("=", ast.Variable(name, span=span), value)


def _number(observation: Observation) -> ast.Expr:
    if observation.state in ("true", "false"):
        return ast.Boolean(observation.state == "true")
    match = _NUMBER.fullmatch(observation.state)
    if match is None:
        raise InputError.at(
            _state_span(observation),
            f"{quoted(observation.name)} has no named states, "
            f"and {quoted(observation.state)} is not a number",
            "observe a number such as 3, -0.5 or 1/3",
        )
    sign, digits, divisor = match.groups()
    value: ast.Expr = ast.Unary("-", ast.Number.of(digits)) if sign else ast.Number.of(digits)
    return ast.Arithmetic((value, ast.Number.of(divisor)), ("/",)) if divisor else value


def _state_span(observation: Observation) -> Span | None:
    if observation.span is None:
        return None
    after_name = observation.span.narrowed_to(observation.name).end
    if after_name == observation.span.end:
        return observation.span
    return observation.span._replace(start=after_name).narrowed_to(observation.state)
