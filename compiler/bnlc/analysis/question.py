"""What a method is asked, and how much work it may still do."""

from typing import Literal, NamedTuple

from bnlc.language import syntax as ast

_LEAST_SHARE = 0.01
_LEAST_FOR_RULES = 0.25  # enough for most loops, so that a hard query does not spoil an easy one


class Question(NamedTuple):
    """The runtime followed by `post`, the expected value of `post`, or its distribution."""

    kind: Literal["runtime", "value", "distribution"]
    post: ast.Expr


class Patience:
    """The share of the limits that the next attempt gets.

    One analysis may make many attempts. Each that fails halves the share of its method, so that
    the whole stays quick.
    """

    def __init__(self) -> None:
        self.for_chains = 1.0
        self.for_rules = 1.0

    def chain_failed(self) -> None:
        self.for_chains = max(self.for_chains / 2, _LEAST_SHARE)

    def rules_failed(self) -> None:
        self.for_rules = max(self.for_rules / 2, _LEAST_FOR_RULES)
