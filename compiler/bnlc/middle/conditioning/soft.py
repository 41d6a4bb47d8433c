"""Soft evidence: one more block, which is observed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import count

from bnlc.language import syntax as ast
from bnlc.language.blocks import target
from bnlc.language.evaluate import as_expression, constant
from bnlc.language.evidence import Likelihood, Observation, Weighed
from bnlc.language.names import looked_up
from bnlc.language.node_blocks import node_block
from bnlc.language.nodes import Node, Weights
from bnlc.language.traversal import blocks, only_loop
from bnlc.middle.conditioning.observe import observable
from bnlc.middle.conditioning.values import number_in, resolved, seen
from bnlc.support.diagnostics import counted, listed, quoted
from bnlc.support.errors import InputError
from bnlc.support.settings import Style


def with_likelihood(
    program: ast.Program, stated: Weighed, style: Style
) -> tuple[ast.Program, Likelihood]:
    known = observable(program)
    name = resolved(
        Observation(stated.name, "", stated.span), known, program.noun, f"{program.noun}s"
    ).name
    subject = known[name]
    if subject is None or not subject.states:
        raise InputError.at(
            stated.span,
            f"{quoted(name)} has no declared states to weigh",
            "declare them with `var`",
        )
    weights = _weights(stated._replace(name=name), subject.states)

    taken = {*known, *(each.name for each in program.declarations)}
    names = (f"{name}_likelihood{number or ''}" for number in count())
    helper = ast.VariableDeclaration(
        next(each for each in names if each not in taken), ("0", "1"), is_helper=True
    )
    rows: dict[tuple[int, ...], Weights] = {
        (k,): (as_expression(1 - w), as_expression(w)) for k, w in enumerate(weights.values())
    }
    states = {each.name: list(each.literals().values()) for each in (subject, helper)}
    block = node_block(Node(helper.name, helper.states, (name,), rows, None), style, states)

    loop = only_loop(program)
    body = (replace(loop, body=(*loop.body, block)),) if loop else (*program.body, block)
    is_bnl = program.is_known_bnl and (subject.is_input or name in map(target, blocks(program)))
    program = replace(program, declarations=(*program.declarations, helper), body=body).vouched(
        is_bnl
    )
    return program, Likelihood(name, weights, seen(Observation(helper.name, "1"), helper).guard)


def _weights(stated: Weighed, states: Sequence[str]) -> dict[str, Fraction]:
    """Scaled so that the largest is 1."""
    name, given, span = stated
    if isinstance(given, Mapping):
        cause = f"{quoted(name)} has no state "
        by_state = {
            looked_up(s, states, span, cause + quoted(s), "states"): w for s, w in given.items()
        }
        texts = [by_state[state] for state in states if state in by_state]
    else:
        texts = list(given)
    if not len(texts) == len(given) == len(states):
        raise InputError.at(
            span,
            f"{quoted(name)} has {counted(len(states), 'state')}, "
            f"and this gives {counted(len(given), 'weight')}",
            f"give one for each of {listed(list(map(quoted, states)))}",
        )
    numbers = []
    for text in texts:
        place, number = span and span.narrowed_to(text), number_in(text.strip())
        if number is None or constant(number) < 0:
            raise InputError.at(
                place, f"{quoted(text)} is not a weight", "give a number that is not negative"
            )
        numbers.append(Fraction(constant(number)))
    if not any(numbers):
        raise InputError.at(
            span, f"all weights of {quoted(name)} are 0", "make at least one positive"
        )
    return {state: number / max(numbers) for state, number in zip(states, numbers, strict=True)}
