"""From the columns of frames to the arrays of `Samples`."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnlc.backend.sampler.instructions import Register, Sampler
from bnlc.sampling.frame import Column, Frame, values_in
from bnlc.sampling.samples import Samples


def columns_of(names: Iterable[str], frame: Frame) -> dict[str, Column]:
    return {name: frame.column(name) for name in names}


def gathered(sampler: Sampler, chunks: Iterable[Mapping[str, Column]]) -> Samples:
    parts = [columns_of(sampler.columns, Frame(sampler.registers, 0)), *chunks]
    return Samples(
        (name, _named(sampler.registers[name], np.concatenate([part[name] for part in parts])))
        for name in sampler.columns
    )


def _named(register: Register, column: Column) -> NDArray[Any]:
    states = list(register.states)
    if states == list(map(str, range(len(states)))):
        states = []
    if column.dtype != object and states and ((column >= 0) & (column < len(states))).all():
        return np.array(states, object).take(column)
    names: dict[object, object] = dict(enumerate(states))
    values = [names.get(value, value) for value in values_in(column)]
    are_integers = all(
        getattr(value, "denominator", None) == 1 and abs(value) < 2**63  # type: ignore[arg-type]
        for value in set(values)
    )
    return np.array(values, object).astype(np.int64 if are_integers else object)
