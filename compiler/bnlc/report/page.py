"""An explanation as one HTML page that needs nothing else."""

import math
import pkgutil
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import jinja2

from bnlc.backend.bnl.expressions import ExpressionPrinter
from bnlc.language.blocks import reads, target
from bnlc.language.evidence import Seen
from bnlc.language.traversal import blocks, variables
from bnlc.middle.desugar import desugared
from bnlc.report.explanation import LEVEL_NAMES, Wording
from bnlc.report.heading import heading
from bnlc.results.quantity import Quantity, rounded
from bnlc.support.diagnostics import printable

_MOST_NODES = 45
_MOST_OBSERVED = 20
_DEAREST_BLOCKS = 5
_PER_ROW = 7
_CELL_WIDTH, _CELL_HEIGHT = 136, 104
_LONGEST_LABEL = 17
_CHART_WIDTH, _CHART_HEIGHT = 800, 200


class _Box(NamedTuple):
    x: float
    y: float
    name: str
    lines: list[str]
    kind: str
    share: float  # of the dearest block's steps


def explanation_page(wording: Wording) -> str:
    template = (pkgutil.get_data("bnlc.runtime", "html/explanation.html.jinja") or b"").decode()
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    title, *evidence = heading(wording.job)
    return environment.from_string(template).render(
        title=title,
        evidence=" ".join(map(str.strip, evidence)),
        sections=wording.sections(),
        graph=_graph(wording),
        chart=_chart(wording),
    )


def _graph(wording: Wording) -> dict[str, object]:
    parents: dict[str, set[str]] = defaultdict(set)
    for block in blocks(desugared(wording.job.program)):
        parents[target(block)] |= reads(block) & parents.keys() - {target(block)}
    notes: dict[str, list[str]] = {}  # of an observed node: its state and price
    found, printer = wording.explanation, ExpressionPrinter(wording.job.program)
    for text, factor, _ in found.observations:
        finding = found._findings[text]
        state = printer.text(finding.value) if isinstance(finding, Seen) else ""
        lines = [f"= {state}" if state else "observed"]
        if factor and not factor.is_infinite:
            lines.append(f"price \N{MULTIPLICATION SIGN}{rounded(factor, 3)}")
        for variable in variables([finding.guard]):
            notes.setdefault(variable.name, lines)
    conflict = [
        variable.name
        for variable in variables(found._findings[text].guard for text in found.conflict)
    ]

    # What the sections name, and then its ancestors, nearest first.
    dearest = [block.variable for block in found.blocks[:_DEAREST_BLOCKS]]
    shown = [
        name
        for name in dict.fromkeys([*conflict, *list(notes)[:_MOST_OBSERVED], *dearest])
        if name in parents
    ]
    for name in shown:
        shown += sorted(parents[name].difference(shown))[: max(0, _MOST_NODES - len(shown))]
    names = [name for name in parents if name in shown or len(parents) <= _MOST_NODES]

    places = _layout(names, parents)
    steps = {block.variable: block.steps_per_pass for block in reversed(found.blocks)}
    most = max((each.value or 0 for each in steps.values()), default=0) or 1
    costs = {name: [_steps_text(each)] for name, each in steps.items()}
    boxes = [
        _Box(
            *places[name],
            printable(name),
            list(map(_cut, (name, *notes.get(name, ()), *costs.get(name, ())))),
            "conflict" if name in conflict else "observed" if name in notes else "plain",
            (steps[name].value or 0) / most if name in steps else 0,
        )
        for name in names
    ]
    return {
        "boxes": boxes,
        "edges": [
            (*places[parent], *places[name])
            for name in names
            for parent in sorted(parents[name])
            if parent in places
        ],
        "width": _PER_ROW * _CELL_WIDTH,
        "height": max((y for _, y in places.values()), default=0) + _CELL_HEIGHT / 2,
        "total": len(parents),
    }


def _layout(names: list[str], parents: dict[str, set[str]]) -> dict[str, tuple[float, float]]:
    """Rows by depth, wrapped where they are full. Within a row, a node stands near its parents."""
    depth: dict[str, int] = {}
    for name in names:
        depth[name] = max(
            (depth[parent] + 1 for parent in parents[name] if parent in depth), default=0
        )
    places: dict[str, tuple[float, float]] = {}

    def pull(name: str) -> float:
        above = [places[parent][0] for parent in parents[name] if parent in places]
        return sum(above) / len(above) if above else 0

    y = _CELL_HEIGHT / 2
    for level in sorted(set(depth.values())):
        layer = sorted((name for name in names if depth[name] == level), key=pull)
        rows = math.ceil(len(layer) / _PER_ROW)
        for row in (layer[start::rows] for start in range(rows)):
            for position, name in enumerate(row):
                places[name] = (round((position + 0.5) * _PER_ROW * _CELL_WIDTH / len(row)), y)
            y += _CELL_HEIGHT
    return places


def _steps_text(steps: Quantity) -> str:
    number = rounded(steps, 3)
    return "1 step" if number == "1" else f"{number} steps"


def _cut(text: str) -> str:
    text = printable(text)
    return (
        text
        if len(text) <= _LONGEST_LABEL
        else text[: _LONGEST_LABEL - 1] + "\N{HORIZONTAL ELLIPSIS}"
    )


def _chart(wording: Wording) -> dict[str, object] | None:
    """The chance of a sample after n passes is 1 - (1 - p)^n. Time is on a logarithmic axis."""
    analysis = wording.explanation._analysis
    chance, steps = analysis.acceptance, analysis.steps_per_pass
    if not chance or not steps or chance.log10 is None or steps.log10 is None:
        return None
    means = [ert.log10 or 0 for ert in wording.explanation.levels.values() if ert]
    low, high = math.floor(min(means) - 1), math.ceil(max(means) + 1)
    # The logarithm of -ln(1 - p), which is about p where p is too small for a float.
    log_hazard = chance.log10
    if (p := chance.value or 0) > 1e-9:
        log_hazard = math.log10(-math.log1p(-p)) if p < 1 else math.inf

    def x(log_steps: float) -> float:
        return round((log_steps - low) / (high - low) * _CHART_WIDTH, 1)

    points = []
    for index in range(_CHART_WIDTH + 1):
        log_passes = low + (high - low) * index / _CHART_WIDTH - steps.log10
        if log_passes < 6:
            log_passes = math.log10(int(10**log_passes)) if log_passes >= 0 else -math.inf
        have = (
            0 if log_passes < 0 else -math.expm1(-(10 ** max(-30, min(log_passes + log_hazard, 3))))
        )
        points.append(f"{index},{_CHART_HEIGHT * (1 - have):.1f}")
    decades = range(low, high + 1, math.ceil((high - low) / 5))
    labels: dict[float, list[str]] = defaultdict(list)
    for name, mean in zip(LEVEL_NAMES, means, strict=False):
        labels[x(mean)].append(name)
    return {
        "points": " ".join(points),
        "ticks": [
            (x(d), wording.time(Quantity(Fraction(10) ** d)).removeprefix("about "))
            for d in decades
        ],
        "means": [(place, ", ".join(names)) for place, names in labels.items()],
        "width": _CHART_WIDTH,
        "height": _CHART_HEIGHT,
    }
