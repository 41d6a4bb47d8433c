"""bnlc compiles Bayesian networks to BNL and computes their exact expected sampling time."""

from bnlc.analysis.quantity import Quantity
from bnlc.analysis.results import Analysis, Estimate
from bnlc.api import analyze, check, emit, estimate, load, optimize, parse, sample, translate
from bnlc.language.diagnostics import Diagnostic
from bnlc.language.errors import BnlcError, InputError, InputWarning, LimitError, UnsupportedError
from bnlc.language.network import Network
from bnlc.language.syntax import Program
from bnlc.sampling.samples import Samples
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
