"""Tries the rules on a loop, the cheapest first. The paper's rule in `iid.py` comes before all."""

from dataclasses import replace
from functools import partial

from bnlc.analysis.algebra.cases import pruned
from bnlc.analysis.algebra.expectations import INFINITY, Leaf, is_hazard, leaves
from bnlc.analysis.algebra.normal import ONE, ZERO
from bnlc.analysis.loops.basis import LARGEST_BASIS, CrampedError
from bnlc.analysis.loops.counter import counter
from bnlc.analysis.loops.drift import drift
from bnlc.analysis.loops.excursions import excursions
from bnlc.analysis.loops.loop import Loop, PremiseError, Solution, Solver
from bnlc.analysis.loops.moments import moments
from bnlc.analysis.loops.phases import phases
from bnlc.analysis.loops.walk import walk
from bnlc.support.diagnostics import listed
from bnlc.support.errors import LimitError

_DEEPEST_DIVISION = 6
_MAJOR_RULES = ("counter", "walk", "moments")
_TOO_LARGE = "its formulas grow too large"


def solve(loop: Loop, depth: int = 0) -> Solution:
    """`depth` counts how often the loop has been divided into smaller ones."""
    algebra = loop.algebra
    gain = pruned(algebra, loop.inside(loop.gain), loop.domain) if loop.entries else ZERO
    hazards = list(filter(is_hazard, leaves(gain)))
    if gain == 0 or hazards == [gain]:
        return Solution(gain, "every pass gains the same")
    loop = replace(loop, gain=gain)
    if not hazards:
        return _by_first_rule(loop, depth)
    errors = [each for each in hazards if each is not INFINITY]
    return _around_hazard(loop, errors[-1] if errors else INFINITY, depth)


def _around_hazard(loop: Loop, hazard: Leaf, depth: int) -> Solution:
    """A gain that is infinite, or an error, is the value wherever a run can reach it."""
    algebra = loop.algebra
    is_there = algebra.combine(lambda leaf: ONE if leaf is hazard else ZERO, loop.gain)
    visits = _by_first_rule(replace(loop, gain=is_there), depth)
    is_safe = algebra.then(visits.value, lambda count: algebra.unless_zero(count, ONE, ZERO))
    is_safe = pruned(algebra, loop.inside(is_safe), loop.domain)
    if is_safe == 0:
        return visits._replace(value=hazard)
    rest = solve(replace(loop, gain=algebra.where(is_there, ZERO, loop.gain)), depth)
    return rest._replace(value=algebra.where(is_safe, rest.value, hazard))


def _by_first_rule(loop: Loop, depth: int) -> Solution:
    deeper = partial(solve, depth=depth + 1)
    rules: dict[str, Solver] = {
        "counter": counter,
        "walk": partial(walk, solve=deeper),
        "moments": moments,
        "drift": partial(drift, solve=deeper),
    }
    if depth < _DEEPEST_DIVISION:
        rules |= {
            "excursions": partial(excursions, solve=deeper),
            "phases": partial(phases, solve=deeper),
        }
    failures: dict[str, PremiseError] = {}
    for name, rule in rules.items():
        try:
            found = rule(loop)
            return found._replace(value=pruned(loop.algebra, found.value, loop.domain))
        except NoRuleError as error:  # for a loop that this rule has divided off
            failures[name] = error.failures.get(name, error)
        except PremiseError as error:
            failures[name] = error
            if error.span:  # for a loop or draw in the body
                inner = f"no rule solves what it asks of line {error.span.line}"
                failures[name] = PremiseError(inner)
        except (LimitError, ArithmeticError):
            raise NoRuleError(failures | {name: PremiseError(_TOO_LARGE)}) from None
    # Going through many control states is slow, so it comes last.
    if loop.room < LARGEST_BASIS and any(isinstance(e, CrampedError) for e in failures.values()):
        return _by_first_rule(replace(loop, room=LARGEST_BASIS), _DEEPEST_DIVISION)
    raise NoRuleError(failures)


class NoRuleError(PremiseError):
    """`failures` has the premise that each rule missed. Its text leaves out the minor rules."""

    def __init__(self, failures: dict[str, PremiseError]) -> None:
        self.failures = failures
        alike: dict[str, list[str]] = {}
        for name, premise in failures.items():
            if name in _MAJOR_RULES or str(premise) == _TOO_LARGE:
                alike.setdefault(str(premise), []).append(name)
        super().__init__("; ".join(f"{listed(names)}: {why}" for why, names in alike.items()))
