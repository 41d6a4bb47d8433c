"""Times `bnlc analyze` on wide networks, beside Ganak and pyAgrum: made ones, or those given."""

import argparse
import json
import math
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from harness import (
    BNLC,
    Measurement,
    attempt,
    fastest,
    measure,
    print_heading,
    print_machine,
    print_row,
    print_targets,
)
from made import certain_grid, diagnosis, grid, write_uai

_PEERS = Path(__file__).with_name("peers.py")
_PEER_SECONDS, _PEER_BYTES = 15, 4 * 10**9
_RACED = ("grid", "circuit")
_SLICED_GRID = 28


class Outcome(NamedTuple):
    """`ours` is None for a refusal, and `error` where there is no reference."""

    ours: Measurement | None
    error: float | None
    switch_seconds: float | None
    peer_seconds: dict[str, float | None]


def run_network(path: Path, reference: float | None, repeats: int, *, is_raced: bool) -> Outcome:
    command: list[str | Path] = [BNLC, "analyze", path, "--json"]
    ours = attempt(command, 20 * _PEER_SECONDS)
    log10 = ours and json.loads(ours.output)["acceptance"]["log10"]
    peers: dict[str, float | None] = {}
    for peer in ("ganak", "pyagrum"):
        run = attempt([sys.executable, _PEERS, peer, path], _PEER_SECONDS, _PEER_BYTES)
        chance = float(run.output) if run else 0.0
        is_right = chance > 0 and (log10 is None or abs(math.log10(chance) - log10) < 1e-4)
        peers[peer] = run.seconds if run and is_right else None
    switch = None
    if is_raced and peers["ganak"]:
        ganak: list[str | Path] = [sys.executable, _PEERS, "ganak", path]
        runs = fastest({"ours": [*command, "--style", "switch"], "ganak": ganak}, repeats)
        switch, peers["ganak"] = runs["ours"].seconds, runs["ganak"].seconds
    error = None if log10 is None or reference is None else abs(log10 - reference)
    return Outcome(ours, error, switch, peers)


def speed_up() -> float:
    with tempfile.TemporaryDirectory() as scratch:
        path, last = Path(scratch, "grid.bif"), _SLICED_GRID - 1
        path.write_text(grid(_SLICED_GRID))
        options = [f"-eg{last}_{last}=a", "--style=switch", "--max-memory=100MB"]
        one, two = (measure([BNLC, "analyze", path, *options, f"--workers={n}"]) for n in (1, 2))
    print(f"\nA sliced grid: {one.seconds:.1f} s on one worker, and {two.seconds:.1f} s on two")
    return one.seconds / two.seconds if one.output == two.output else 0


def made_in(folder: Path) -> dict[str, dict[str, Any]]:
    """Their answers are checked only by the peers."""
    networks = {
        f"grid_{width}_{share}": certain_grid(width, share / 100)
        for width, share in ((20, 50), (26, 75), (38, 90), (50, 90))
    } | {f"diagnosis_{count}": diagnosis(count, count) for count in (80, 110)}
    for name, tables in networks.items():
        write_uai(folder / name, tables)
    return {name: {"family": name.partition("_")[0], "log10_p_evidence": None} for name in networks}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="with NAME.uai.gz and NAME.evid")
    parser.add_argument(
        "answers", type=Path, nargs="?", help="JSON: each NAME's family and log10_p_evidence"
    )
    parser.add_argument("--repeats", type=int, default=3, help="runs of each raced command")
    options = parser.parse_args()
    print_machine("bnlc", "numpy", "pyagrum", "pyganak")
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch)
        answers = json.loads(options.answers.read_text()) if options.answers else made_in(folder)
        sys.exit(0 if compare(folder, answers, options.repeats) else 1)


def compare(folder: Path, answers: dict[str, dict[str, Any]], repeats: int) -> bool:
    families: dict[str, list[Outcome]] = defaultdict(list)
    print_heading("Network", "bnlc, s", "MB", "switch, s", "Ganak, s", "pyAgrum, s")
    for name, known in answers.items():
        path, is_raced = folder / f"{name}.uai.gz", known["family"] in _RACED
        found = run_network(path, known["log10_p_evidence"], repeats, is_raced=is_raced)
        families[known["family"]].append(found)
        figures = [*(found.ours or (None, None))[:2], found.switch_seconds]
        print_row(
            name, *(f"{x:.2f}" if x else "" for x in (*figures, *found.peer_seconds.values()))
        )

    print_heading("Family", "Networks", "bnlc", "Ganak", "pyAgrum", "bnlc's longest, s")
    for family, outcomes in families.items():
        seconds = [each.ours.seconds for each in outcomes if each.ours]
        solved = (
            sum(bool(o.peer_seconds[peer]) for o in outcomes) for peer in ("ganak", "pyagrum")
        )
        print_row(family, len(outcomes), len(seconds), *solved, f"{max(seconds, default=0):.1f}")

    errors = [each.error or 0 for outcomes in families.values() for each in outcomes]
    pedigrees = [each.ours for each in families.pop("pedigree", []) if each.ours]
    others = [each.ours or Measurement(math.inf, 0, "") for o in families.values() for each in o]
    every = [each for outcomes in families.values() for each in outcomes]
    ratios = [o.switch_seconds / (o.peer_seconds["ganak"] or 1) for o in every if o.switch_seconds]
    targets = [
        ("Longest but for pedigrees, s", max(run.seconds for run in others), "at most", 30.0),
        ("Peak memory, GB", max(run.megabytes for run in others + pedigrees) / 1000, "at most", 4),
        ("Grids and circuits over Ganak, worst", max(ratios), "at most", 2),
        ("Two workers over one", speed_up(), "at least", 1.6),
    ]
    if "BN_69" in answers:  # those of the UAI competitions
        small = measure([BNLC, "analyze", folder / "BN_69.uai.gz", "--max-memory=20MB"])
        targets += [
            ("Pedigrees within 120 s", sum(r.seconds <= 120 for r in pedigrees), "at least", 4),
            ("Largest error in log10", max(errors), "at most", 1e-8),
            ("BN_69 in 20 MB, s", small.seconds, "at most", 120),
        ]
    return print_targets(targets)


if __name__ == "__main__":
    main()
