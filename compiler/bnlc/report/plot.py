"""The `plot` command: the expected runtime over one parameter, or two."""

import io
import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from pathlib import PurePath
from typing import Any

import numpy as np
import typer
from numpy.typing import NDArray

from bnlc.analysis.methods import Options, analyze_program
from bnlc.analysis.scalars import make_ring
from bnlc.analysis.singularities import ParameterSpace
from bnlc.cli.job import Job
from bnlc.cli.output import write_bytes
from bnlc.inference.domains.polynomials import RationalFunction
from bnlc.language.costs import Count
from bnlc.middle.desugar import desugared
from bnlc.results.analysis import details_of
from bnlc.results.quantity import Quantity, formula_of
from bnlc.support.diagnostics import listed, printable, quoted
from bnlc.support.errors import InputError, UnsupportedError

FORMATS = (".png", ".svg", ".pdf")

_POINTS = {1: 401, 2: 61}  # along each axis, by the number of axes
_LOG_FROM = 15  # the ratio of the largest value to the smallest


def write_plot(job: Job, output: str, ranges: Sequence[str], count: Count) -> None:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise UnsupportedError.at(
            None, "plotting needs matplotlib", "install bnlc with its extra: pip install '.[plot]'"
        ) from None

    program = desugared(job.program)
    parameters = [parameter.name for parameter in program.open_parameters()]
    analysis = analyze_program(program, Options(count, max_memory=job.max_memory))
    ert = analysis.ert
    names = _axes(ert, parameters)
    formula = formula_of(ert)
    space = ParameterSpace(program, formula.ring if formula else make_ring(parameters))
    given = dict(_range(text, names) for text in ranges)
    intervals = [given.get(name) or _default_range(space, name) for name in names]
    if max(abs(end) for interval in intervals for end in interval) > 1e300:
        raise InputError.at(None, "this range is too wide to draw", "choose another --range")
    axes = [_points(interval, len(names)) for interval in intervals]

    singular = details_of(analysis).singularities or ()
    special = {each.root: each.ert for each in singular if each.ert is not None}
    values = np.full([len(axis) for axis in axes], math.nan)
    for index, coordinates in zip(np.ndindex(values.shape), product(*axes), strict=True):
        point = dict(zip(names, coordinates, strict=True))
        if point in space:
            found = special.get(coordinates[0]) or Quantity(
                formula.at(point) if formula else ert.exact
            )
            values[index] = math.inf if found.value is None else found.value
    if not np.isfinite(values).any():
        raise InputError.at(
            None,
            "nowhere in this range is the runtime below 1e308, with no weight negative",
            "choose another --range",
        )

    figure = Figure(figsize=(6.4, 4.2), dpi=150, layout="constrained")
    _draw(
        figure,
        [list(map(float, axis)) for axis in axes],
        values,
        names,
        f"expected {count}",
        PurePath(job.name).name,
    )
    image = io.BytesIO()
    figure.savefig(image, format=PurePath(output).suffix[1:].lower())
    write_bytes(image.getvalue(), output)


def _axes(ert: Quantity, parameters: list[str]) -> list[str]:
    formula = formula_of(ert)
    if ert.is_lower_bound or not (formula is None or isinstance(formula, RationalFunction)):
        raise UnsupportedError.at(
            None,
            "the runtime is not one rational function of parameters",
            "fix inputs and free variables with --set; `bnlc analyze` shows the runtime",
        )
    names: list[str] = formula.names if formula else parameters[:2]
    if not names or len(names) > 2 or not set(names) <= set(parameters):
        found = listed(list(map(quoted, names))) or "none"
        raise InputError.at(
            None,
            f"a plot needs one or two parameters, and the runtime depends on {found}",
            "fix the others with --set" if names else "declare one with `param`",
        )
    return names


def _range(text: str, names: list[str]) -> tuple[str, tuple[Fraction, Fraction]]:
    name, _, bounds = text.rpartition("=")
    try:
        low, high = (
            Fraction(bound) if "/" in bound else Fraction(str(float(bound)))
            for bound in bounds.split("..")
        )
    except (ValueError, ZeroDivisionError):
        low = high = Fraction(0)
    if name not in names or low >= high:
        message = f"{printable(quoted(text))} is not like {printable(names[0])}=0..0.5"
        raise typer.BadParameter(message, param_hint="--range")
    return name, (low, high)


def _default_range(space: ParameterSpace, name: str) -> tuple[Fraction, Fraction]:
    low, high = space.interval(name) or (0, 1)
    return Fraction(low), Fraction(high if high > low else low + 1)


def _points(interval: tuple[Fraction, Fraction], axes: int) -> list[Fraction]:
    low, high = interval
    return [low + (high - low) * Fraction(step, _POINTS[axes] - 1) for step in range(_POINTS[axes])]


def _draw(
    figure: Any,
    axes: list[list[float]],
    values: NDArray[np.float64],
    names: list[str],
    label: str,
    title: str,
) -> None:
    from matplotlib.colors import LogNorm

    finite = values[np.isfinite(values)]
    is_log = finite.min() > 0 and finite.max() / finite.min() >= _LOG_FROM
    shown = np.where(np.isfinite(values), values, math.nan)
    chart = figure.add_subplot()
    # Names are text: a dollar sign in one must not start mathematics.
    chart.set_title(title, parse_math=False)
    chart.set_xlabel(printable(names[0]), parse_math=False)
    if len(names) == 1:
        chart.plot(axes[0], shown)
        chart.set(ylabel=label, yscale="log" if is_log else "linear")
        chart.grid(alpha=0.3)
        poles = np.array(axes[0])[np.isinf(values)]
        for pole in poles:
            chart.axvline(
                pole, color="tab:red", linestyle=":", label="infinite" if pole == poles[0] else ""
            )
        if len(poles):
            chart.legend()
        return
    mesh = chart.pcolormesh(*axes, shown.T, norm=LogNorm() if is_log else None, rasterized=True)
    chart.set_ylabel(printable(names[1]), parse_math=False)
    blank = "; blank where infinite or invalid" if np.isnan(shown).any() else ""
    figure.colorbar(mesh, label=label + blank)
