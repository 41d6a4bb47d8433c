"""Closed forms in inputs and a parameter, against runs that are followed from small values."""

import random
from fractions import Fraction

import pytest
import sympy

import bnlc
import random_loops
import random_pgcl
from bnlc.analysis.calculus.answers import Calculus
from bnlc.analysis.question import Question
from bnlc.frontend.pgcl.reader import read_expressions
from bnlc.language.costs import COUNTS
from bnlc.middle.desugar import desugared
from bnlc.results.quantity import spelled
from formulas import parsed


def number_at(quantity, point):
    formula = parsed(spelled(quantity, "sympy"))
    value = formula.subs({sympy.Symbol(name): each for name, each in point.items()})
    return complex(value.evalf(40)).real


def compared(kind, seed):
    """The numbers that the runs confirmed, and how many of the two questions were answered."""
    rng = random.Random(seed)
    statements = random_loops.program(rng, kind)
    post = random_loops.expression(rng.choice(random_loops.POSTS))
    text = f"{random_loops.DECLARATIONS} {random_pgcl.text(statements)}"
    program = desugared(bnlc.parse(text))
    answers = []
    for asked, expr in zip(
        ("runtime", "value"), read_expressions(program, ["0", post.text], ""), strict=True
    ):
        try:
            answers.append(Calculus(program, COUNTS["steps"]).answer(Question(asked, expr)))
        except (bnlc.UnsupportedError, bnlc.LimitError):
            answers.append(None)

    agreed = []
    for _ in range(2 if any(answers) else 0):
        start = {"n": rng.randint(0, 6), "x": rng.randint(0, 5)}
        p = Fraction(rng.choice([1, 3, 5]), 6)
        followed = random_loops.follow(statements, start, p, post)
        if followed is None:
            continue
        for answer, runs in zip(answers, followed, strict=True):
            if answer is None:
                continue
            claimed, where = number_at(answer, start | {"p": p}), (text, post.text, start, p, runs)
            if runs.has_settled:
                assert claimed == pytest.approx(runs.total, rel=1e-6, abs=1e-6), where
                agreed.append(claimed)
            elif abs(runs.total) >= 1.99 * abs(runs.halfway) > 1e5:
                assert claimed > runs.total, where
                agreed.append(claimed)
            elif answer is answers[0]:
                assert claimed >= runs.total, where
    return agreed, sum(answer is not None for answer in answers)


@pytest.mark.parametrize("kind", random_loops.KINDS)
def test_closed_forms_agree_with_the_runs(kind, monkeypatch):
    monkeypatch.setattr("bnlc.analysis.calculus.transformers._WORK_PER_LOOP", 50_000)
    results = [compared(kind, seed) for seed in range(20, 25)]
    assert sum(solved for _, solved in results) >= 5
    assert sum(len(agreed) for agreed, _ in results) >= 6
