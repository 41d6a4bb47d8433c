"""Emits, builds and runs every network in both languages and both styles, and checks its steps."""

import json
import math
import sys
from typing import get_args

import bnlc
from bnlc.support.settings import Style
from evidence import network_at
from harness import (
    Subject,
    arguments,
    emitted_sampler,
    measure,
    print_heading,
    print_row,
    subjects,
)

_SAMPLES = {"java": 50_000, "python": 2_000}
_SIGMAS = 5


def start_up_seconds(subject: Subject, language: str, style: Style) -> float:
    """Fails unless the mean steps agree with the analysis."""
    network = network_at(subject.path)
    predicted = bnlc.analyze(network, style=style).ert.value or 0
    count = _SAMPLES[language]
    command = emitted_sampler(subject, language, "--style", style)
    run = measure([*command, "--samples", str(count), "--seed", "1", "--stats"])
    stats = json.loads(run.output)

    # The steps of a pass lie in a range this wide, so their deviation is at most half of it.
    width = sum(len(node.rows) - 1 for node in network.nodes) if style == "if" else 0
    if abs(stats["steps"] / count - predicted) > _SIGMAS * width / 2 / math.sqrt(count):
        sys.exit(f"{subject.name}, {language}, {style}: {stats} for {predicted} steps a pass")
    return float(run.seconds - stats["seconds"])


def main() -> None:
    options = arguments(__doc__).parse_args()
    variants = [(language, style) for language in _SAMPLES for style in get_args(Style)]
    print_heading("Start-up, s", *(f"{language}, {style}" for language, style in variants))
    with subjects(options) as networks:
        for subject in networks:
            seconds = (start_up_seconds(subject, language, style) for language, style in variants)
            print_row(subject.name, *(f"{each:.1f}" for each in seconds))


if __name__ == "__main__":
    main()
