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
    Command,
    Measurement,
    Target,
    at_least,
    at_most,
    attempt,
    fastest,
    finish,
    measure,
    print_heading,
    print_machine,
    print_row,
)
from made import certain_grid, diagnosis, grid, write_uai

_PEER_SCRIPT = Path(__file__).with_name("peers.py")
_PEERS = ("ganak", "pyagrum")
_PEER_SECONDS, _PEER_BYTES = 15, 4 * 10**9
_RACED = ("grid", "circuit")
_SLICED_GRID = 28


class Outcome(NamedTuple):
    """`ours` is None for a refusal, and `error` where there is no reference."""

    ours: Measurement | None
    error: float | None
    switch_seconds: float | None
    peer_seconds: dict[str, float | None]


Answers = dict[str, dict[str, Any]]  # each network's family and log10_p_evidence
Families = dict[str, list[Outcome]]


def run_network(path: Path, reference: float | None, repeats: int, *, is_raced: bool) -> Outcome:
    command: Command = [BNLC, "analyze", path, "--json"]
    ours = attempt(command, 20 * _PEER_SECONDS)
    log10 = json.loads(ours.output)["acceptance"]["log10"] if ours else None
    peers: dict[str, float | None] = {}
    for peer in _PEERS:
        run = attempt([sys.executable, _PEER_SCRIPT, peer, path], _PEER_SECONDS, _PEER_BYTES)
        chance = float(run.output) if run else 0.0
        is_right = chance > 0 and (log10 is None or abs(math.log10(chance) - log10) < 1e-4)
        peers[peer] = run.seconds if run and is_right else None
    switch = None
    if is_raced and peers["ganak"]:
        ganak: Command = [sys.executable, _PEER_SCRIPT, "ganak", path]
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


def made_in(folder: Path) -> Answers:
    """Their answers are checked only by the peers."""
    networks = {
        f"grid_{width}_{share}": certain_grid(width, share / 100)
        for width, share in ((20, 50), (26, 75), (38, 90), (50, 90))
    } | {f"diagnosis_{count}": diagnosis(count, count) for count in (80, 110)}
    for name, network in networks.items():
        write_uai(folder / name, network)
    return {name: {"family": name.partition("_")[0], "log10_p_evidence": None} for name in networks}


def run_all(folder: Path, answers: Answers, repeats: int) -> Families:
    families: Families = defaultdict(list)
    print_heading("Network", "bnlc, s", "MB", "switch, s", "Ganak, s", "pyAgrum, s")
    for name, known in answers.items():
        path, is_raced = folder / f"{name}.uai.gz", known["family"] in _RACED
        found = run_network(path, known["log10_p_evidence"], repeats, is_raced=is_raced)
        families[known["family"]].append(found)
        ours = (found.ours.seconds, found.ours.megabytes) if found.ours else (None, None)
        figures = (*ours, found.switch_seconds, *found.peer_seconds.values())
        print_row(name, *(f"{figure:.2f}" if figure else "" for figure in figures))
    return families


def print_families(families: Families) -> None:
    print_heading("Family", "Networks", "bnlc", "Ganak", "pyAgrum", "bnlc's longest, s")
    for family, outcomes in families.items():
        seconds = [each.ours.seconds for each in outcomes if each.ours]
        solved = (sum(bool(each.peer_seconds[peer]) for each in outcomes) for peer in _PEERS)
        print_row(family, len(outcomes), len(seconds), *solved, f"{max(seconds, default=0):.1f}")


def general_targets(families: Families) -> list[Target]:
    """Only a pedigree may be refused, or take long."""
    runs = [each.ours for outcomes in families.values() for each in outcomes if each.ours]
    others = [each for family in families.keys() - {"pedigree"} for each in families[family]]
    longest = max(each.ours.seconds if each.ours else math.inf for each in others)
    over_ganak = [
        each.switch_seconds / ganak
        for each in others
        if each.switch_seconds and (ganak := each.peer_seconds["ganak"])
    ]
    return [
        at_most("Longest but for pedigrees, s", longest, 30.0),
        at_most("Peak memory, GB", max((run.megabytes for run in runs), default=0) / 1000, 4),
        at_most("Grids and circuits over Ganak, worst", max(over_ganak), 2),
        at_least("Two workers over one", speed_up(), 1.6),
    ]


def competition_targets(folder: Path, families: Families) -> list[Target]:
    """For the networks of the UAI competitions."""
    errors = [each.error or 0 for outcomes in families.values() for each in outcomes]
    pedigrees = [each.ours for each in families["pedigree"] if each.ours]
    small = measure([BNLC, "analyze", folder / "BN_69.uai.gz", "--max-memory=20MB"])
    return [
        at_least("Pedigrees within 120 s", sum(run.seconds <= 120 for run in pedigrees), 4),
        at_most("Largest error in log10", max(errors), 1e-8),
        at_most("BN_69 in 20 MB, s", small.seconds, 120),
    ]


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
        families = run_all(folder, answers, options.repeats)
        print_families(families)
        targets = general_targets(families)
        if "BN_69" in answers:
            targets += competition_targets(folder, families)
    finish(*targets)


if __name__ == "__main__":
    main()
