"""The reader for UAI evidence, which numbers nodes and states in the order of declaration.

A file holds a count and then that many pairs. In an older form, a count of samples comes first,
and each sample is such a list.
"""

import re

from bnlc.language.evidence import Observation
from bnlc.language.network import Network
from bnlc.language.syntax import Program
from bnlc.support.errors import InputError, warn
from bnlc.support.numbers import capped_int
from bnlc.support.source import Source, Span

_WORD = re.compile(r"#[^\n]*|EVID|([^\s#]+)")


def is_evidence(source: Source) -> bool:
    return re.fullmatch(r"\s*+(?:EVID)?[0-9\s]++", re.sub(r"#[^\n]*", "", source.text)) is not None


def read_indexed(source: Source, model: Network | Program) -> list[Observation]:
    words = [match for match in _WORD.finditer(source.text) if match[1]]
    if not words:
        return []
    if not is_evidence(source):
        raise InputError.at(source.whole(), "this is not UAI evidence", "give whole numbers only")
    numbers = [capped_int(word[1]) for word in words]
    is_one_sample = len(numbers) > 1 and numbers[0] == 1 and len(numbers) == 2 + 2 * numbers[1]
    if not is_one_sample:
        _require_plain_pairs(source, numbers, Span(source, *words[0].span()))

    nodes = model.nodes if isinstance(model, Network) else tuple(model.declared_variables())
    observations = []
    for at in range(2 if is_one_sample else 1, len(numbers), 2):
        node, state = numbers[at : at + 2]
        span = Span(source, words[at].start(), words[at + 1].end())
        if node >= len(nodes) or state >= len(nodes[node].states):
            raise InputError.at(
                span, f"there is no node {node} with a state {state}", "both count from 0"
            )
        observations.append(Observation(nodes[node].name, nodes[node].states[state], span))
    return observations


def _require_plain_pairs(source: Source, numbers: list[int], first: Span) -> None:
    """Where the numbers fit both forms, the layout of the lines decides."""
    count = numbers[0]
    fits_pairs, fits_samples = len(numbers) == 1 + 2 * count, _fits_samples(numbers)
    text = re.sub(r"#[^\n]*|EVID", "", source.text)
    lines = [line.split() for line in text.splitlines() if line.strip()]
    has_sample_lines = len(lines) == 1 + count and all(len(line) % 2 for line in lines)
    if fits_samples and (has_sample_lines or not fits_pairs or "EVID" in source.text):
        raise InputError.at(first, f"this file holds {count} samples of evidence", "keep just one")
    if not fits_pairs:
        raise InputError.at(first, "the count does not match the pairs that follow", "correct it")
    if fits_samples and len(lines) == 1:
        warn(
            first,
            "this is read as one set of pairs, but also fits several samples",
            "put each pair on a line",
        )


def _fits_samples(numbers: list[int]) -> bool:
    at, samples = 1, 0
    while at < len(numbers):
        at += 1 + 2 * numbers[at]
        samples += 1
    return at == len(numbers) and samples == numbers[0] > 1
