"""What an analysis is asked, what it charges, and how much work it may do."""

from typing import Literal, NamedTuple

from bnlc.language import syntax as ast

_LEAST_SHARE = 0.01

Count = Literal["steps", "assignments", "guards", "iterations", "ticks"]


class Costs(NamedTuple):
    """The charge for each kind of event. `diverge` is infinite in every model."""

    assignment: int = 0
    guard: int = 0
    skip: int = 0
    iteration: int = 0
    tick: int = 0


COUNTS: dict[Count, Costs] = {
    "steps": Costs(assignment=1, guard=1, skip=1),
    "assignments": Costs(assignment=1),
    "guards": Costs(guard=1),
    "iterations": Costs(iteration=1),
    "ticks": Costs(tick=1),
}


class Question(NamedTuple):
    """The runtime followed by `post`, the expected value of `post`, or its distribution."""

    kind: Literal["runtime", "value", "distribution"]
    post: ast.Expr


class Patience:
    """The share of the limits that is left. One analysis may try many chains, and each that
    runs into a limit halves it, so that the whole stays quick.
    """

    def __init__(self) -> None:
        self.share = 1.0

    def wear(self) -> None:
        self.share = max(self.share / 2, _LEAST_SHARE)
