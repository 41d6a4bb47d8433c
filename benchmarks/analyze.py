"""Times `bnlc analyze` beside pyAgrum, as whole processes, and checks that their answers agree."""

import json
import math
import sys
from statistics import geometric_mean

from harness import (
    BNLC,
    PYAGRUM_TOLERANCE,
    Command,
    Subject,
    arguments,
    at_most,
    fastest,
    finish,
    measure,
    observations,
    print_heading,
    print_machine,
    print_row,
    subjects,
)

_PYAGRUM = """
import json, sys
import pyagrum
engine = pyagrum.LazyPropagation(pyagrum.loadBN(sys.argv[1]))
engine.setEvidence(json.loads(sys.argv[2]))
engine.makeInference()
print(engine.evidenceProbability())
"""
_STYLES = ("switch", "if")


def compare(subject: Subject, case: str, repeats: int, *, with_peer: bool) -> dict[str, float]:
    """Prints one row of the table, and returns its ratios."""
    evidence = subject.cases[case]
    commands: dict[str, Command] = {}
    for style in _STYLES:
        options = [*observations(evidence), "--style", style]
        compiled = subject.path.with_suffix(f".{style}.bnl")
        measure([BNLC, subject.path, *options, "-o", compiled])
        commands[style] = [BNLC, "analyze", subject.path, *options, "--json"]
        commands[f"{style} .bnl"] = [BNLC, "analyze", compiled, "--json"]
    if with_peer:
        commands["peer"] = [sys.executable, "-c", _PYAGRUM, subject.path, json.dumps(evidence)]
    runs = fastest(commands, repeats)

    seconds = {name: run.seconds for name, run in runs.items()}
    ratios = {
        "if": seconds["if"] / seconds["switch"],
        "bnl": max(seconds[f"{style} .bnl"] / seconds[style] for style in _STYLES),
    }
    peer_cells = ["", ""]
    if with_peer:
        ours = json.loads(runs["switch"].output)["acceptance"]["value"]
        if not math.isclose(ours, float(runs["peer"].output), rel_tol=PYAGRUM_TOLERANCE):
            raise SystemExit(f"{subject.name}: bnlc has {ours}, pyAgrum {runs['peer'].output}")
        ratios["peer"] = seconds["switch"] / seconds["peer"]
        peer_cells = [f"{seconds['peer']:.2f}", f"{ratios['peer']:.2f}"]
    print_row(
        subject.name if case == "all-leaves" else f"{subject.name}, {case}",
        f"{seconds['switch']:.2f}",
        *peer_cells,
        f"{ratios['if']:.2f}",
        f"{ratios['bnl']:.2f}",
    )
    return ratios


def peak_megabytes(subject: Subject) -> float:
    return max(
        measure([BNLC, "analyze", subject.path, *observations(case), "--style", style]).megabytes
        for case in subject.cases.values()
        for style in _STYLES
    )


def main() -> None:
    options = arguments(__doc__).parse_args()
    print_machine("bnlc", "numpy", "pyagrum")
    rows: list[tuple[str, dict[str, float]]] = []
    with subjects(options) as networks:
        print_heading("Network", "bnlc, s", "pyAgrum, s", "Ratio", "if / switch", ".bnl / .bif")
        for subject in networks:
            # pyAgrum cannot read child, and needs over 8 GB for link with all leaves observed.
            cases = {"all-leaves": subject.name not in ("child", "link")}
            if subject.name == "link":
                cases["5-random"] = True
            for case, with_peer in cases.items():
                ratios = compare(subject, case, options.repeats, with_peer=with_peer)
                rows.append((subject.name, ratios))
        peak, hungriest = max((peak_megabytes(subject), subject.name) for subject in networks)

    to_peer = {name: ratios["peer"] for name, ratios in rows if "peer" in ratios}
    but_link = [ratio for name, ratio in to_peer.items() if name != "link"]
    widest = [name for name in ("link", "munin1") if name in to_peer]
    finish(
        at_most("Ratio, geometric mean without link", geometric_mean(but_link or [1]), 0.7),
        at_most("Ratio, worst", max(to_peer.values(), default=0), 1.3),
        *(at_most(f"Ratio, {name}", to_peer[name], 0.2) for name in widest),
        at_most("if / switch, worst", max(ratios["if"] for _, ratios in rows), 3.0),
        at_most(".bnl / .bif, worst", max(ratios["bnl"] for _, ratios in rows), 3.0),
        at_most(f"Peak memory over all cases, GB ({hungriest})", peak / 1000, 2.0),
    )


if __name__ == "__main__":
    main()
