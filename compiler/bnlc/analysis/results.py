"""What an analysis finds."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from bnlc.analysis.quantity import ONE, Quantity, geometric_quantile, quotient, total


class LoopCost(NamedTuple):
    """Expectations for one loop. `steps_per_pass` includes the loop's guard."""

    line: int | None
    steps: Quantity
    passes: Quantity
    steps_per_pass: Quantity | None  # None if the loop is entered in states that never leave it
    acceptance: Quantity | None  # None if it depends on the state in which the loop is entered


@dataclass(frozen=True)
class Analysis:
    """The expected runtime of a program, and the expected values that were asked for.

    `ert`: the expected number of steps.
    `acceptance`: the chance that one pass is accepted, which for a network is P(evidence).
        It is 1 without a loop, and None where no one number describes it.
    `steps_per_pass`: the expected steps of one pass, its loop guard included. It is None for a
        program with several loops.
    `queries`: for each query in turn, its probability or expected value at the end.
    """

    ert: Quantity
    acceptance: Quantity | None
    steps_per_pass: Quantity | None
    queries: tuple[Quantity, ...]
    _loops: tuple[LoopCost, ...]


def loop_costs(analysis: Analysis) -> tuple[LoopCost, ...]:
    """The loops in order, up to the first that may never end."""
    return analysis._loops


class PassCounts(NamedTuple):
    """How many passes one sample takes. The quantiles need one chance to accept."""

    mean: Quantity | None
    median: Quantity | None
    percentile_95: Quantity | None


def pass_counts(analysis: Analysis) -> PassCounts:
    chance = analysis.acceptance
    if chance is None:
        is_one_loop = len(analysis._loops) == 1 and analysis.steps_per_pass is not None
        return PassCounts(analysis._loops[0].passes if is_one_loop else None, None, None)
    return PassCounts(
        quotient(ONE, chance),
        geometric_quantile(chance, Fraction(1, 2)),
        geometric_quantile(chance, Fraction(95, 100)),
    )


def total_passes(analysis: Analysis) -> Quantity:
    """The passes of all loops together. A program without loops is one pass."""
    return total(*(loop.passes for loop in analysis._loops)) if analysis._loops else ONE
