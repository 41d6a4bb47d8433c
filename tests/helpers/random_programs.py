"""Random BNL programs, each as text and as Python functions that share no code with bnlc."""

import operator
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

NAMES = "abcde"
VALUES = [0, 1, 2, 3, -1, Fraction(1, 2)]
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
RELATIONS = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Expression(NamedTuple):
    text: str
    value: Callable


class Block(NamedTuple):
    """`choose` maps a state to the guards paid and the distribution that is drawn from."""

    text: str
    target: str
    choose: Callable


class Loop(NamedTuple):
    blocks: list
    guard: Expression

    @property
    def text(self):
        return f"repeat {{\n{program_text(self.blocks)}\n}} until ({self.guard.text})"


def program_text(statements):
    return ";\n".join(statement.text for statement in statements)


def number(rng, names, depth):
    kind = rng.random()
    if depth == 0 or kind < 0.4:
        if rng.random() < 0.8:
            name = rng.choice(names)
            return Expression(name, lambda state: state[name])
        value = rng.choice(VALUES)
        return Expression(f"({value})", lambda _: value)
    left = number(rng, names, depth - 1)
    if kind < 0.5:
        test = guard(rng, names, depth - 1)
        return Expression(f"[{test.text}]", lambda state: int(test.value(state)))
    if kind < 0.6:
        return Expression(f"({left.text} % 2)", lambda state: left.value(state) % 2)
    if kind < 0.65:
        return Expression(f"(-{left.text}^2)", lambda state: -(left.value(state) ** 2))
    if kind < 0.75:
        parts = [number(rng, names, 0) for _ in range(4)]
        text = " + ".join(part.text for part in parts)
        return Expression(f"({text})", lambda state: sum(part.value(state) for part in parts))
    sign, right = rng.choice(list(ARITHMETIC)), number(rng, names, depth - 1)
    return Expression(
        f"({left.text} {sign} {right.text})",
        lambda state: ARITHMETIC[sign](left.value(state), right.value(state)),
    )


def equalities(rng, names):
    wanted = {name: rng.choice(VALUES[:3]) for name in names}
    return Expression(
        " && ".join(f"{name} = {value}" for name, value in wanted.items()),
        lambda state: all(state[name] == value for name, value in wanted.items()),
    )


def guard(rng, names, depth=2):
    kind = rng.random()
    if kind < 0.2:
        return equalities(rng, [rng.choice(names)])
    if depth == 0 or kind < 0.6:
        sign = rng.choice(list(RELATIONS))
        left, right = number(rng, names, depth), number(rng, names, 0)
        return Expression(
            f"{left.text} {sign} {right.text}",
            lambda state: RELATIONS[sign](left.value(state), right.value(state)),
        )
    parts = [guard(rng, names, depth - 1) for _ in range(rng.randint(2, 3))]
    if kind < 0.7:
        return Expression(f"!({parts[0].text})", lambda state: not parts[0].value(state))
    sign, combine = rng.choice([(" && ", all), (" || ", any)])
    return Expression(
        sign.join(f"({part.text})" for part in parts),
        lambda state: combine(part.value(state) for part in parts),
    )


def draw(rng, target):
    """The assignment's text, and its outcomes. Values may repeat and weights may be 0."""
    kind = rng.random()
    if kind < 0.1:
        value = rng.choice(VALUES)
        return f"{target} := {value}", [(value, 1)]
    if kind < 0.3:
        high = rng.randint(0, 2)
        return f"{target} :~ Unif[0..{high}]", [(v, Fraction(1, high + 1)) for v in range(high + 1)]
    values = [0, 1, rng.choice(VALUES)]
    if kind < 0.6:
        first = rng.randint(0, 5)
        second = rng.randint(0, 4)
        weights = [f"0.{first}", f"0.{second}", str((10 - first - second) / 10)]
    else:
        counts = [rng.randint(1, 4), rng.randint(1, 4), rng.randint(0, 3)]
        weights = [f"{count}/{sum(counts)}" for count in counts]
    outcomes = list(zip(values, weights, strict=True))
    text = " + ".join(f"{weight}*<{value}>" for value, weight in outcomes)
    return f"{target} :~ {text}", [(value, Fraction(weight)) for value, weight in outcomes]


def block(rng, target, readable):
    count = rng.randint(1, 4) if readable and rng.random() < 0.75 else 0
    texts, outcomes = zip(*(draw(rng, target) for _ in range(count + 1)), strict=True)
    if count == 0:
        return Block(texts[0], target, lambda _: (0, outcomes[0]))
    subjects = rng.sample(readable, min(len(readable), rng.randint(1, 2)))
    if rng.random() < 0.3:
        return switch(rng, target, subjects, texts, outcomes)
    is_table = rng.random() < 0.3
    tests = [equalities(rng, subjects) if is_table else guard(rng, readable) for _ in range(count)]

    def choose(state):
        taken = next((index for index, test in enumerate(tests) if test.value(state)), count)
        return min(taken + 1, count), outcomes[taken]

    chain = "".join(
        f"if ({test.text}) {{ {text} }} else " for test, text in zip(tests, texts, strict=False)
    )
    return Block(f"{chain}{{ {texts[-1]} }}", target, choose)


def switch(rng, target, names, texts, outcomes):
    subjects = [number(rng, [name], rng.choice([0, 0, 1])) for name in names]
    keys = [[rng.choice(VALUES[:5]) for _ in subjects] for _ in texts[:-1]]

    def choose(state):
        key = [subject.value(state) for subject in subjects]
        return 1, outcomes[keys.index(key) if key in keys else -1]

    cases = "".join(
        f"case ({', '.join(map(str, key))}): {text}; "
        for key, text in zip(keys, texts, strict=False)
    )
    heading = ", ".join(subject.text for subject in subjects)
    return Block(f"switch ({heading}) {{ {cases}default: {texts[-1]} }}", target, choose)


def program(rng):
    """The statements, and the variables that have a value at the end."""
    statements, assigned = [], set()
    for _ in range(rng.randint(1, 5)):
        if rng.random() < 0.55:
            target = rng.choice(NAMES)
            statements.append(block(rng, target, sorted(assigned)))
            assigned.add(target)
            continue
        targets = rng.choices(NAMES, k=rng.randint(1, 3))
        assigned -= set(targets)  # no carry: not to be read until this pass has set them
        blocks = []
        for target in targets:
            blocks.append(block(rng, target, sorted(assigned)))
            assigned.add(target)
        test = guard(rng, sorted(assigned) + targets * 3, rng.randint(0, 2))
        statements.append(Loop(blocks, test))
    return statements, sorted(assigned)


def run_blocks(blocks, states):
    """Pushes a distribution over states through blocks; returns it with the expected steps."""
    steps = 0
    for each in blocks:
        after = defaultdict(Fraction)
        for state, chance in states.items():
            guards, outcomes = each.choose(dict(state))
            steps += chance * (guards + 1)
            for value, weight in outcomes:
                if weight:
                    after[frozenset((dict(state) | {each.target: value}).items())] += (
                        chance * weight
                    )
        states = after
    return states, steps


def solve(statements):
    """The final sub-distribution and the expected steps (None if infinite), by enumeration."""
    states, steps, is_finite = {frozenset(): Fraction(1)}, 0, True
    for statement in statements:
        if isinstance(statement, Block):
            states, cost = run_blocks([statement], states)
            steps += cost
            continue
        after = defaultdict(Fraction)
        for state, chance in states.items():
            ends, cost = run_blocks(statement.blocks, {state: Fraction(1)})
            accepted = {end: p for end, p in ends.items() if statement.guard.value(dict(end))}
            if not accepted:
                is_finite = False
                continue
            acceptance = sum(accepted.values())
            steps += chance * (cost + 1) / acceptance
            for end, p in accepted.items():
                after[end] += chance * p / acceptance
        states = after
    return states, steps if is_finite else None
