"""The expected runtime over parameters, as a figure of matplotlib."""

from collections.abc import Mapping
from fractions import Fraction
from pathlib import PurePath
from typing import TYPE_CHECKING, Unpack

from bnlc.api.functions import AnyModel, MoreEvidence, Pairs, job_for
from bnlc.api.job import Job
from bnlc.support.errors import UnsupportedError
from bnlc.support.limits import DEFAULT_MAX_MEMORY
from bnlc.support.settings import Count, Settings, Style

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    model: AnyModel,
    evidence: Pairs | None = None,
    *,
    ranges: Mapping[str, tuple[float | Fraction, float | Fraction]] | None = None,
    style: Style | None = None,
    values: Pairs | None = None,
    count: Count = "steps",
    level: int = 0,
    max_memory: int = DEFAULT_MAX_MEMORY,
    **more: Unpack[MoreEvidence],
) -> "Figure":
    """The expected runtime over one parameter, or as a heat map over two. `savefig` writes it."""
    settings = Settings(style=style, count=count, level=level, max_memory=max_memory)
    ends = {
        name: (Fraction(str(low)), Fraction(str(high)))
        for name, (low, high) in (ranges or {}).items()
    }
    return runtime_figure(job_for(model, evidence, more, settings, values), ends)


def runtime_figure(job: Job, ranges: Mapping[str, tuple[Fraction, Fraction]]) -> "Figure":
    try:
        from bnlc.report.chart import chart
    except ImportError:
        raise UnsupportedError.at(
            None, "plotting needs matplotlib", "in a clone of bnlc, run: pip install '.[plot]'"
        ) from None
    return chart(job.curve(ranges), f"expected {job.settings.count}", PurePath(job.name).name)
