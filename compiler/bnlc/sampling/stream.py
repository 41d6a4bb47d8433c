"""Samples in chunks, so that memory stays bounded and output starts early."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from bnlc.backend.sampler.lowering import lower_to_sampler
from bnlc.language import syntax as ast
from bnlc.sampling.direct import DirectLoop
from bnlc.sampling.frame import Frame
from bnlc.sampling.machine import Machine

_CELLS_PER_CHUNK = 2**25  # passes times variables: about half a second
_PILOT_SECONDS = 0.3


class _PilotOverError(Exception):
    pass


class Stream:
    """Each chunk has its own generator, made from the seed and the chunk's number.

    `log10_passes` is the expected number of passes for a sample, if that is known.
    """

    def __init__(
        self,
        program: ast.Program,
        log10_passes: float | None,
        direct: Sequence[DirectLoop | None] = (),
    ) -> None:
        self.sampler = lower_to_sampler(program, longest_inline=0)
        self.on_round: Callable[[int], None] = lambda _: None
        self._machine = Machine(self.sampler, lambda steps: self.on_round(steps), direct)
        passes = 10 ** min(2.0 if log10_passes is None else log10_passes, 12)
        fitting = _CELLS_PER_CHUNK / (passes * max(1, len(self.sampler.registers)))
        # A power of two, so that a last-digit difference in `passes` cannot change the samples.
        self.chunk_size = min(self._machine.lanes, 2 ** max(0, math.floor(math.log2(fitting))))

    def chunks(self, count: int, seed: int | None) -> Iterator[Frame]:
        entropy = np.random.SeedSequence(seed).entropy
        for number, start in enumerate(range(0, count, self.chunk_size)):
            size = min(self.chunk_size, count - start)
            yield self._machine.run(size, np.random.SeedSequence(entropy, spawn_key=[number]))

    def rates(self, use: Callable[[Frame], object]) -> tuple[float, float]:
        """Steps and samples per second, measured in a short run whose samples go to `use`."""
        started = time.perf_counter()
        finished = current = samples = 0

        def on_round(steps: int) -> None:
            nonlocal current
            current += steps
            if time.perf_counter() - started > _PILOT_SECONDS:
                raise _PilotOverError

        previous, self.on_round = self.on_round, on_round
        with contextlib.suppress(_PilotOverError):
            for frame in self.chunks(2**62, seed=0):
                use(frame)
                finished, current = finished + int(frame.counts("steps").sum()), 0
                samples += len(frame.all)
                on_round(0)
        self.on_round = previous
        seconds = time.perf_counter() - started
        return max(1, finished + current) / seconds, samples / seconds
