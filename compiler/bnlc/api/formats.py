"""What the command line needs to know about files, as it may not import the stages themselves."""

from typing import get_args

from bnlc.backend.targets import TARGETS
from bnlc.frontend.formats import FORMATS, evidence_beside, load_model
from bnlc.frontend.networks.orders import TableOrder

__all__ = ["TableOrder", "evidence_beside", "load_model"]

FORMAT_NAMES = tuple(FORMATS)
TABLE_ORDERS: tuple[str, ...] = get_args(TableOrder)
TARGET_BY_SUFFIX = {suffix: name for name, each in TARGETS.items() for suffix in each.suffixes}
SAMPLERS = tuple(name for name, each in TARGETS.items() if each.module)
