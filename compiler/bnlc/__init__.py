"""bnlc compiles Bayesian networks to BNL and computes their exact expected sampling time."""

from bnlc.analysis.quantity import Quantity
from bnlc.analysis.results import Analysis
from bnlc.api import analyze, check, emit, load, parse, translate
from bnlc.language.diagnostics import Diagnostic
from bnlc.language.errors import BnlcError, InputError, InputWarning, LimitError, UnsupportedError
from bnlc.language.network import Network
from bnlc.language.syntax import Program
from bnlc.version import __version__

__all__ = [
    "Analysis",
    "BnlcError",
    "Diagnostic",
    "InputError",
    "InputWarning",
    "LimitError",
    "Network",
    "Program",
    "Quantity",
    "UnsupportedError",
    "__version__",
    "analyze",
    "check",
    "emit",
    "load",
    "parse",
    "translate",
]
