"""From the columns of frames to the arrays of `Samples`."""

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnlc.backend.sampler.instructions import Register
from bnlc.results.samples import Samples
from bnlc.sampling.machine.frame import Column, Frame, values_in
from bnlc.sampling.stream import Stream

_INTEGER = re.compile("0|-?[1-9][0-9]{0,17}")


def _columns(names: Iterable[str], frame: Frame) -> dict[str, Column]:
    return {name: frame.column(name) for name in names}


def gathered(stream: Stream, count: int, seed: int | None) -> Samples:
    sampler = stream.sampler
    with stream.draw(count, seed, partial(_columns, sampler.columns)) as chunks:
        parts = [_columns(sampler.columns, Frame(sampler.registers, 0)), *chunks]
    return Samples(
        (name, _named(sampler.registers[name], np.concatenate([part[name] for part in parts])))
        for name in sampler.columns
    )


def _named(register: Register, column: Column) -> NDArray[Any]:
    states = _typed(register.states)
    if column.dtype != object and ((column >= 0) & (column < len(states))).all():
        return states.take(column)
    names: dict[object, object] = dict(enumerate(states.tolist()))
    values = [names.get(value, value) for value in values_in(column)]
    are_integers = all(
        isinstance(v, int | Fraction) and v == int(v) and abs(int(v)) < 2**63 for v in set(values)
    )
    return np.array(values, object).astype(np.int64 if are_integers else object)


def _typed(states: Sequence[str]) -> NDArray[Any]:
    """As pandas would read them from a file, and as pgmpy had them."""
    if all(map(_INTEGER.fullmatch, states)):
        return np.array(list(map(int, states)), np.int64)
    if set(states) <= {"False", "True"}:
        return np.array([state == "True" for state in states])
    return np.array(states, object)
