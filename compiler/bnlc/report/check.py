"""The report and the JSON of `check`."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from bnlc.api.job import Job
from bnlc.language.network import Network
from bnlc.report.figures import row
from bnlc.report.heading import evidence_lines, summary
from bnlc.report.objects import FORMAT, evidence_object
from bnlc.support.diagnostics import Diagnostic, printable

_MOST_ROWS_LISTED = 10


def check_object(job: Job, violations: Sequence[Diagnostic]) -> dict[str, object]:
    listing = [
        {
            "rule": each.rule,
            "message": each.cause,
            "line": each.span and each.span.line,
            "column": each.span and each.span.column,
        }
        for each in violations
    ]
    facts = _facts(job.model) if isinstance(job.model, Network) else {}
    verdict = {"format": FORMAT, "valid": not violations, "violations": listing}
    return {**verdict, **facts, **evidence_object(job)}


def check_report(job: Job) -> str:
    if not isinstance(job.model, Network):
        return f"{job.name}: valid BNL, {summary(job)}\n"
    lines = [f"{job.name}: valid network, {summary(job)}", *_network_lines(job, _facts(job.model))]
    return "\n".join(lines) + "\n"


def _facts(network: Network) -> dict[str, Any]:
    nodes = {node.name: node for node in network.nodes}
    blankets: dict[str, set[str]] = defaultdict(set)
    for node in network.nodes:
        family = (node.name, *node.parents)
        for member in family:
            blankets[member].update(family)
    return {
        "nodes": len(nodes),
        "edges": sum(len(node.parents) for node in network.nodes),
        "table_rows": sum(len(rows) for node in network.nodes for rows in (node.rows, *node.chain)),
        "average_markov_blanket": sum(map(len, blankets.values())) / len(nodes) - 1,
        "rescaled_rows": [
            {
                "node": name,
                "given": {
                    p: nodes[p].states[k] for p, k in zip(nodes[name].parents, given, strict=True)
                },
                "sum": total if math.isfinite(total) else None,
            }
            for name, given, total in network.rescaled
        ],
    }


def _network_lines(job: Job, facts: dict[str, Any]) -> list[str]:
    lines = evidence_lines(job)
    rescaled = facts["rescaled_rows"]
    listed = [
        _rescaled_text(each["node"], each["given"], each["sum"])
        for each in rescaled[:_MOST_ROWS_LISTED]
    ]
    if more := len(rescaled) - len(listed):
        listed.append(f"and {more:,} more, listed by --json")
    rows = {
        "Edges": f"{facts['edges']:,}",
        "Table rows": f"{facts['table_rows']:,}",
        "Markov blanket": f"{facts['average_markov_blanket']:.2f} nodes on average",
        "Rescaled rows": "\n".join(listed) or "none by more than 0.000001",
    }
    return [*lines, "", *map(row, rows, rows.values())]


def _rescaled_text(node: str, given: dict[str, str], total: float | None) -> str:
    label = f" ({', '.join(given.values())})" if given else ""
    return printable(f"{node}{label} sums to {total or math.inf:.10g}")
