"""Test inputs mark the place that a message must point at as «this»."""

import pytest

import bnlc


def unmarked(marked):
    return marked.replace("«", "").replace("»", "")


def assert_points_at(diagnostic, marked):
    assert (diagnostic.span.start, diagnostic.span.end) == (
        marked.index("«"),
        marked.index("»") - 1,
    )


def assert_fault(marked, message, error=bnlc.InputError):
    with pytest.raises(error) as raised:
        bnlc.parse(unmarked(marked))
    assert message in str(raised.value)
    assert_points_at(raised.value.diagnostics[0], marked)
