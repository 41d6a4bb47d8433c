"""Tries the rules on a loop, the cheapest first. The paper's rule in `iid.py` comes before all."""

from dataclasses import replace
from functools import partial

from bnlc.analysis.algebra.cases import pruned
from bnlc.analysis.algebra.expectations import INFINITY, is_hazard, leaves
from bnlc.analysis.algebra.normal import ONE, ZERO
from bnlc.analysis.loops.basis import LARGEST_BASIS, CrampedError
from bnlc.analysis.loops.counter import counter
from bnlc.analysis.loops.drift import drift
from bnlc.analysis.loops.loop import Loop, PremiseError, Solution, Solver
from bnlc.analysis.loops.moments import moments
from bnlc.analysis.loops.phases import phases
from bnlc.analysis.loops.renewal import renewal
from bnlc.analysis.loops.walk import walk
from bnlc.support.diagnostics import listed
from bnlc.support.errors import LimitError

_DEEPEST_DIVISION = 6
_MAJOR_RULES = ("counter", "walk", "moments")
_TOO_LARGE = "its formulas grow too large"


def solve(loop: Loop, depth: int = 0) -> Solution:
    """A gain that is infinite, or an error, decides the value wherever it can be reached."""
    algebra = loop.algebra
    gain = pruned(algebra, loop.inside(loop.gain), loop.domain) if loop.entries else ZERO
    hazards = sorted(filter(is_hazard, leaves(gain)), key=lambda each: each is not INFINITY)
    if gain == 0 or hazards == [gain]:
        return Solution(gain, "every pass gains the same")
    if not hazards:
        return _by_first_rule(replace(loop, gain=gain), depth)
    hazard = hazards[-1]
    is_there = algebra.combine(lambda leaf: ONE if leaf is hazard else ZERO, gain)
    visits = _by_first_rule(replace(loop, gain=is_there), depth)
    is_safe = algebra.then(visits.value, lambda count: algebra.unless_zero(count, ONE, ZERO))
    is_safe = pruned(algebra, loop.inside(is_safe), loop.domain)
    if is_safe == 0:
        return visits._replace(value=hazard)
    rest = solve(replace(loop, gain=algebra.where(is_there, ZERO, gain)), depth)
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
            "excursions": partial(renewal, solve=deeper),
            "phases": partial(phases, solve=deeper),
        }
    failures: dict[str, PremiseError] = {}
    for name, rule in rules.items():
        try:
            found = rule(loop)
            return found._replace(value=pruned(loop.algebra, found.value, loop.domain))
        except NoRuleError as error:
            failures[name] = error.failures.get(name, error)
        except PremiseError as error:
            inner = error.span and f"no rule solves what it asks of line {error.span.line}"
            failures[name] = PremiseError(inner) if inner else error
        except (LimitError, ArithmeticError):
            raise NoRuleError(failures | {name: PremiseError(_TOO_LARGE)}) from None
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
