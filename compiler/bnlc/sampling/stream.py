"""Samples in chunks, so that memory stays bounded and output starts early."""

import contextlib
import math
import time
from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from bnlc.backend.sampler.instructions import Sampler, Until
from bnlc.parallel.executor import Result, executor_for
from bnlc.results.quantity import Quantity, measured, number_of, seconds_for
from bnlc.sampling.machine.execute import Machine
from bnlc.sampling.machine.frame import Frame
from bnlc.sampling.machine.weighted import WeightedMachine
from bnlc.support.settings import Settings

_CELLS_PER_CHUNK = 2**25  # passes times variables: about half a second
_CELLS_PER_RESULT = 2**23  # several results wait in memory as text
_FEW_LOOPS = 10
_PILOT_SECONDS = 0.3
_GLANCE_SECONDS = 0.02
_SURELY_QUICK_SECONDS = 4  # by a glance, which errs on the slow side as nothing is warm yet
_SURELY_QUICK_STEPS = 2 * 10**7


class _PilotOverError(Exception):
    pass


class _Chunk(NamedTuple):
    size: int
    seed: np.random.SeedSequence


class Stream:
    """Each chunk has its own generator, made from the seed and the chunk's number. So the samples
    do not depend on where, when or how often a chunk is drawn.

    `ert` and `log10_passes` are those of the rejection that is left, if they are known.
    """

    def __init__(
        self,
        sampler: Sampler,
        settings: Settings,
        ert: Quantity | None,
        log10_passes: float | None,
        machine: Machine | WeightedMachine,
    ) -> None:
        self.sampler = sampler
        self._ert = ert
        self._executor = executor_for(settings)
        self._machine = machine
        self.is_weighted = isinstance(machine, WeightedMachine)
        self.is_direct = ert is not None and ert.exact == 0
        passes = 10 ** min(2.0 if log10_passes is None else log10_passes, 12)
        loops = sum(isinstance(each, Until) for each in sampler.code)
        if loops > _FEW_LOOPS:  # then a pass has only its own loop's share of the variables
            passes /= loops
        cells = min(_CELLS_PER_CHUNK / passes, _CELLS_PER_RESULT)
        # A power of two, so that a last-digit difference in `passes` cannot change the samples.
        power = math.floor(math.log2(cells / max(1, len(sampler.registers))))
        self.chunk_size = min(self._machine.lanes, 2 ** max(0, power))

    def draw(
        self, count: int, seed: int | None, use: Callable[[Frame], Result]
    ) -> contextlib.closing[Generator[Result, None, None]]:
        """What `use` makes of each chunk, in order. It runs where the chunk is drawn."""
        work = partial(_drawn, self._machine, use)
        return contextlib.closing(self._executor.map(work, self._chunks(count, seed)))

    def wait(self, count: int, use: Callable[[Frame], object]) -> Quantity | None:
        """The seconds that one process will take; None if that is unknown or surely short."""
        if self._ert is None:
            return None
        steps = number_of(self._ert)  # 0 without rejection, where every sample takes about as long
        if (steps or len(self.sampler.registers)) * count < _SURELY_QUICK_STEPS:
            return None
        work, which = measured(count * (steps or 1)), 0 if steps else 1
        glance = seconds_for(work, self.rates(use, _GLANCE_SECONDS)[which])
        if glance and number_of(glance) < _SURELY_QUICK_SECONDS:
            return None
        return seconds_for(work, self.rates(use)[which])

    def rates(
        self, use: Callable[[Frame], object], at_least: float = _PILOT_SECONDS
    ) -> tuple[float, float]:
        """Steps and samples per second, measured in a short run whose samples go to `use`."""
        started = time.perf_counter()
        finished = current = samples = 0

        def on_round(steps: int) -> None:
            nonlocal current
            current += steps
            if time.perf_counter() - started > at_least:
                raise _PilotOverError

        with contextlib.suppress(_PilotOverError):
            for chunk in self._chunks(2**62, seed=0):
                use(frame := self._machine.run(*chunk, on_round))
                finished, current = finished + int(frame.counts("steps").sum()), 0
                samples += chunk.size
                on_round(0)
        seconds = time.perf_counter() - started
        return max(1, finished + current) / seconds, samples / seconds

    def _chunks(self, count: int, seed: int | None) -> Iterator[_Chunk]:
        entropy = np.random.SeedSequence(seed).entropy
        for number, start in enumerate(range(0, count, self.chunk_size)):
            size = min(self.chunk_size, count - start)
            yield _Chunk(size, np.random.SeedSequence(entropy, spawn_key=[number]))


def _drawn(
    machine: Machine | WeightedMachine, use: Callable[[Frame], Result], chunk: _Chunk
) -> Result:
    return use(machine.run(*chunk))
