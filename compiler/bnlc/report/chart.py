"""Draws a curve. Importing this imports matplotlib."""

import math
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from numpy.typing import NDArray

from bnlc.questions.curve import Curve
from bnlc.support.diagnostics import printable

_LOG_FROM = 15  # the ratio of the largest value to the smallest


class _Chart(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook would show a plain figure only after pyplot has been used."""
        return image(self, "png")


def chart(curve: Curve, label: str, title: str) -> Figure:
    figure = _Chart(figsize=(6.4, 4.2), dpi=150, layout="constrained")
    _draw(figure, curve.axes, curve.values, curve.names, label, title)
    return figure


def image(figure: Figure, kind: str) -> bytes:
    figure.savefig(data := BytesIO(), format=kind)
    return data.getvalue()


def _draw(
    figure: Any,
    axes: list[list[float]],
    values: NDArray[np.float64],
    names: list[str],
    label: str,
    title: str,
) -> None:
    finite = values[np.isfinite(values)]
    is_log = finite.min() > 0 and finite.max() / finite.min() >= _LOG_FROM
    shown = np.where(np.isfinite(values), values, math.nan)
    area = figure.add_subplot()
    # Names are text: a dollar sign in one must not start mathematics.
    area.set_title(title, parse_math=False)
    area.set_xlabel(printable(names[0]), parse_math=False)
    if len(names) == 1:
        area.plot(axes[0], shown)
        area.set(ylabel=label, yscale="log" if is_log else "linear")
        area.grid(alpha=0.3)
        poles = np.array(axes[0])[np.isinf(values)]
        for pole in poles:
            area.axvline(
                pole, color="tab:red", linestyle=":", label="infinite" if pole == poles[0] else ""
            )
        if len(poles):
            area.legend()
        return
    mesh = area.pcolormesh(*axes, shown.T, norm=LogNorm() if is_log else None, rasterized=True)
    area.set_ylabel(printable(names[1]), parse_math=False)
    blank = "; blank where infinite or invalid" if np.isnan(shown).any() else ""
    figure.colorbar(mesh, label=label + blank)
