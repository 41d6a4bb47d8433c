"""Time and memory for a narrow network of 20,000 nodes, beside one of 2,000."""

import argparse
import sys
import tempfile
from pathlib import Path

from harness import BNLC, fastest, print_growth, print_heading, print_targets
from made import band

_LENGTHS = (2_000, 20_000)
_COMMANDS = (
    "analyze",
    "analyze --style switch",
    "compile",
    "compile -O2",
    "compile --to java",
    "sample -n 100",
    "explain",
)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print_heading("Command", "2,000, s", "20,000, s", "2,000, MB", "20,000, MB")
    ratios = []
    with tempfile.TemporaryDirectory() as scratch:
        inputs: dict[str, list[str | Path]] = {}
        for length in _LENGTHS:
            network, evidence = Path(scratch, f"{length}.bif"), Path(scratch, f"{length}.txt")
            network.write_text(band(length))
            evidence.write_text("".join(f"n{k}=a\n" for k in range(9, length, 10)))
            inputs[str(length)] = [network, "--evidence", evidence]
        for command in _COMMANDS:
            runs = fastest({k: [BNLC, *command.split(), *each] for k, each in inputs.items()}, 2)
            ratios.append(print_growth(f"`{command}`", *runs.values()))
    sys.exit(0 if print_targets([("Worst ratio", max(ratios), "at most", 13.0)]) else 1)


if __name__ == "__main__":
    main()
