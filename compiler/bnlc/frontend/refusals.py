"""The errors that several readers raise, so that each is worded once."""

from bnlc.support.diagnostics import Note, quoted
from bnlc.support.errors import InputError, LimitError
from bnlc.support.limits import MAX_NESTING
from bnlc.support.source import Span


def given_twice(what: str, span: Span, first: Span | None) -> InputError:
    return InputError.at(
        span, f"{what} is repeated", "remove one of the two", Note("it is first given here", first)
    )


def not_supported(span: Span, what: str) -> InputError:
    """`what` ends in its verb, as in "dynamic networks are"."""
    return InputError.at(
        span,
        f"{what} not supported",
        "bnlc reads discrete Bayesian networks with chance nodes only",
    )


def several_networks(second: Span) -> InputError:
    return not_supported(second, "several networks in one file are")


def unsupported_node(span: Span, name: str, kind: str) -> InputError:
    return not_supported(span, f"{quoted(name)} is a node of the kind {kind}, and those are")


def nested_too_deeply(span: Span) -> LimitError:
    return LimitError.at(span, f"this is nested more than {MAX_NESTING} levels deep", "split it up")
