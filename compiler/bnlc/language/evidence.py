"""What is known about a run's outcome: as the user wrote it, and as it holds in a program."""

from typing import NamedTuple

from bnlc.language import syntax as ast
from bnlc.language.traversal import conjunction, conjuncts, only_loop, symbols
from bnlc.support.source import Span


class Observation(NamedTuple):
    """A name with a state or value, as text. The span covers both names."""

    name: str
    state: str
    span: Span | None = None


class Seen(NamedTuple):
    """The variable has this constant value, which `guard` tests."""

    name: str
    value: ast.Expr
    guard: ast.Expr


class Given(NamedTuple):
    """Any other guard holds."""

    guard: ast.Expr


Finding = Seen | Given


class Evidence(tuple[Finding, ...]):
    """Findings that all hold. Stages ask this what was observed, and not the guard made of it."""

    @staticmethod
    def of(program: ast.Program) -> "Evidence":
        """What a program that is one loop waits for, which is how a file stores its evidence."""
        loop = only_loop(program)
        return Evidence.of_guard(loop.guard) if loop else Evidence()

    @staticmethod
    def of_guard(guard: ast.Expr) -> "Evidence":
        return Evidence(map(_finding, conjuncts(guard)))

    @property
    def guard(self) -> ast.Expr:
        return conjunction([finding.guard for finding in self])

    @property
    def values(self) -> dict[str, ast.Expr]:
        return {finding.name: finding.value for finding in self if isinstance(finding, Seen)}

    def overridden_by(self, later: "Evidence") -> "Evidence":
        replaced = later.values
        kept = (each for each in self if not (isinstance(each, Seen) and each.name in replaced))
        return Evidence((*kept, *later))


def _finding(guard: ast.Expr) -> Finding:
    if isinstance(guard, ast.Comparison) and guard.operator == "=":
        for variable, other in ((guard.left, guard.right), (guard.right, guard.left)):
            if isinstance(variable, ast.Variable) and not symbols([other]):
                return Seen(variable.name, other, guard)
    return Given(guard)
