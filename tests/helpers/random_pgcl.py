"""Random pGCL programs over three variables modulo 3, with a solver that shares no code with bnlc.

A statement is a tuple. The solver takes small steps on (rest of the program, state) pairs, and
solves the resulting linear system.
"""

from fractions import Fraction
from functools import cache

import flint

import random_programs

NAMES = "abc"
COSTS = {
    "steps": ("assign", "guard", "skip"),
    "assignments": ("assign",),
    "guards": ("guard",),
    "iterations": ("pass",),
    "ticks": ("tick",),
}


def value(rng):
    name, shift = rng.choice(NAMES), rng.randint(0, 2)
    if rng.random() < 0.6:
        return random_programs.Expression(str(shift), lambda _: shift)
    return random_programs.Expression(f"({name} + {shift}) % 3", lambda s: (s[name] + shift) % 3)


def draw(rng, name=None):
    return ("assign", name or rng.choice(NAMES), value(rng), value(rng), rng.choice(["p", "1/4"]))


def body(rng, depth):
    return tuple(statement(rng, depth) for _ in range(rng.randint(1, 2)))


def statement(rng, depth):
    kind, test = rng.random(), random_programs.guard(rng, NAMES, 0)
    if depth == 0 or kind < 0.25:
        others = [("skip",), ("tick", value(rng)), ("observe", test)]
        options = [draw(rng)] * 7 + others
        if rng.random() < 0.2:
            options.append(("diverge",))
        return rng.choice(options)
    if kind < 0.45:
        return ("if", test, body(rng, depth - 1), body(rng, depth - 1)[1:])
    if kind < 0.6:
        return ("choice", rng.choice(["p", "2/3"]), body(rng, depth - 1), body(rng, depth - 1))
    name = rng.choice(NAMES)
    test = random_programs.equalities(rng, [name])
    loop = rng.choice(["while", "while", "repeat"])
    return (loop, test, (*body(rng, depth - 1), draw(rng, name)))


def program(rng):
    return body(rng, 2) + body(rng, 1)


def text(statements):
    return "; ".join(map(statement_text, statements))


def statement_text(each):
    match each:
        case ("assign", name, first, second, p):
            return f"{name} :~ {p}*<{first.text}> + (1 - {p})*<{second.text}>"
        case ("draw", name, outcomes):
            return f"{name} := {outcomes.text}"
        case ("tick" | "observe" as word, expression):
            return f"{word}({expression.text})"
        case ("if", test, then, otherwise):
            return f"if ({test.text}) {{ {text(then)} }} else {{ {text(otherwise)} }}"
        case ("choice", p, left, right):
            return f"{{ {text(left)} }} [{p}] {{ {text(right)} }}"
        case ("while", test, inside):
            return f"while ({test.text}) {{ {text(inside)} }}"
        case ("repeat", test, inside):
            return f"repeat {{ {text(inside)} }} until ({test.text})"
    return each[0]


def successors(rest, state, start, p):
    """What the next step charges, and where it leads with which chance."""
    each, after, values = rest[0], rest[1:], dict(state)

    def assigned(name, outcomes):
        return [((after, tuple((values | {name: v}).items())), q) for v, q in outcomes]

    match each:
        case ("assign", name, first, second, chance):
            heads, tails = _chances(chance, p)
            outcomes = [(first.value(values), heads), (second.value(values), tails)]
            return {"assign": 1}, assigned(name, outcomes)
        case ("draw", name, outcomes):
            return {"assign": 1}, assigned(name, outcomes.value(values))
        case ("tick", amount):
            return {"tick": amount.value(values)}, [((after, state), 1)]
        case ("observe", test):
            return {"guard": 1}, [((after, state) if test.value(values) else start, 1)]
        case ("if", test, then, otherwise):
            return {"guard": 1}, [(((then if test.value(values) else otherwise) + after, state), 1)]
        case ("choice", chance, left, right):
            heads, tails = _chances(chance, p)
            return {"guard": 1}, [((left + after, state), heads), ((right + after, state), tails)]
        case ("while", test, inside) if test.value(values):
            return {"guard": 1, "pass": 1}, [((inside + rest, state), 1)]
        case ("until", test, inside) if not test.value(values):
            return {"guard": 1, "pass": 1}, [((inside + rest, state), 1)]
        case ("while" | "until", _, _):
            return {"guard": 1}, [((after, state), 1)]
        case ("repeat", test, inside):
            return {"pass": 1}, [(((*inside, ("until", test, inside), *after), state), 1)]
        case ("diverge",):
            return dict.fromkeys(["assign", "guard", "pass", "tick"], 1), [((rest, state), 1)]
    return {"skip": 1}, [((after, state), 1)]


@cache
def _chances(written, p):
    heads = p if written == "p" else Fraction(written)
    return heads, 1 - heads


def solve(statements, initial, p, count, post):
    """The expected cost (None if infinite) and the expected final value of `post`."""
    start = (statements, tuple(initial.items()))
    nodes, edges, costs, ends = [start], [], [], []
    index = {start: 0}

    def number(node):
        found = index.setdefault(node, len(nodes))
        if found == len(nodes):
            nodes.append(node)
        return found

    for rest, state in nodes:  # grows as it goes
        charges, moves = successors(rest, state, start, p) if rest else ({}, [])
        edges.append([(number(target), chance) for target, chance in moves if chance])
        costs.append(sum(charges.get(kind, 0) for kind in COSTS[count]))
        ends.append(0 if rest else post.value(dict(state)))
    return expected_total(edges, costs), expected_total(edges, ends)


def expected_total(edges, rewards):
    """The least solution of x = reward + P x at node 0, or None if that is infinite."""
    earning = {node for node, reward in enumerate(rewards) if reward}
    while more := {n for n, out in enumerate(edges) if any(t in earning for t, _ in out)} - earning:
        earning |= more
    if 0 not in earning:
        return 0
    place = {node: position for position, node in enumerate(sorted(earning))}
    matrix, right = flint.fmpq_mat(len(place), len(place)), flint.fmpq_mat(len(place), 1)
    for node, position in place.items():
        matrix[position, position] += 1
        right[position, 0] = flint.fmpq(*Fraction(rewards[node]).as_integer_ratio())
        for target, chance in edges[node]:
            if target in place:
                matrix[position, place[target]] -= flint.fmpq(*Fraction(chance).as_integer_ratio())
    try:
        found = matrix.solve(right)[0, 0]
    except ZeroDivisionError:  # some runs earn for ever
        return None
    return Fraction(int(found.p), int(found.q))
