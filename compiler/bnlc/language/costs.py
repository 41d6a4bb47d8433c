"""What each way of counting charges."""

from typing import NamedTuple

from bnlc.support.settings import Count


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
