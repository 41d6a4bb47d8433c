"""What a method is asked, and how much work it may still do."""

from typing import Literal, NamedTuple

from bnlc.language import syntax as ast

_LEAST_SHARE = 0.01
_LEAST_FOR_RULES = 0.25  # which most loops need, so hard queries do not spoil easy ones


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
        self.for_rules = 1.0  # likewise, for the rules for loops

    def wear(self) -> None:
        self.share = max(self.share / 2, _LEAST_SHARE)

    def wear_rules(self) -> None:
        self.for_rules = max(self.for_rules / 2, _LEAST_FOR_RULES)
