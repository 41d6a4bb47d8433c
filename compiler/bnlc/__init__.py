"""bnlc compiles Bayesian networks to BNL and computes their exact expected sampling time."""

from bnlc.api.functions import (
    analyze,
    check,
    emit,
    estimate,
    load,
    optimize,
    parse,
    sample,
    translate,
)
from bnlc.language.network import Network
from bnlc.language.syntax import Program
from bnlc.results.analysis import Analysis, Estimate
from bnlc.results.quantity import Quantity
from bnlc.results.samples import Samples
from bnlc.support.diagnostics import Diagnostic
from bnlc.support.errors import BnlcError, InputError, InputWarning, LimitError, UnsupportedError
from bnlc.version import __version__

__all__ = [
    "Analysis",
    "BnlcError",
    "Diagnostic",
    "Estimate",
    "InputError",
    "InputWarning",
    "LimitError",
    "Network",
    "Program",
    "Quantity",
    "Samples",
    "UnsupportedError",
    "__version__",
    "analyze",
    "check",
    "emit",
    "estimate",
    "load",
    "optimize",
    "parse",
    "sample",
    "translate",
]
