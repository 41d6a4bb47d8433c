"""Likelihood weighting: observed variables are fixed, and weigh the draw by their chance."""

import numpy as np

from bnlc.analysis.factored.model import Model
from bnlc.backend.sampler.instructions import Sampler
from bnlc.inference.domains.floats import ScaledFloats, as_doubles, logarithms
from bnlc.inference.drawing.categorical import Categorical, rows_at
from bnlc.inference.drawing.minibuckets import Values
from bnlc.inference.factor import Factor
from bnlc.inference.tables import Tables
from bnlc.sampling.machine.execute import lanes_for
from bnlc.sampling.machine.frame import Frame


class WeightedMachine:
    """Stands in for a `Machine`. Any other part of the evidence gives the weight 0 or 1."""

    def __init__(self, sampler: Sampler, model: Model) -> None:
        self._registers, self._sizes = sampler.registers, model.sizes
        self._observed = model.loops[0].observed if model.loops else {}
        self._final = {name: model.final[name] for name in sampler.columns if name in model.final}
        tables = Tables(ScaledFloats(), model.sizes)
        self._draws = [
            (
                table.scope,
                Categorical(as_doubles(tables[table].array).reshape(-1, model.sizes[variable])),
            )
            for variable, table in enumerate(model.conditionals)
            if variable not in self._observed
        ]
        weighing = [
            *(model.conditionals[v] for v in self._observed),
            *(each for loop in model.loops for each in loop.conditions),
        ]
        sliced = (tables.sliced(tables[table], self._observed) for table in weighing)
        self._weights = [Factor(scope, logarithms(array).copy()) for scope, array in sliced]
        self.lanes = lanes_for(len(model.sizes))

    def run(self, count: int, seed: np.random.SeedSequence, on_round: object = None) -> Frame:
        generator = np.random.Generator(np.random.SFC64(seed))
        values: Values = {
            v: np.full(count, k, np.min_scalar_type(-k - 1)) for v, k in self._observed.items()
        }
        for (*parents, child), categorical in self._draws:
            values[child] = categorical.draw(
                rows_at(parents, values, self._sizes), generator.random(count)
            )
        frame = Frame(self._registers, count)
        frame.log_weights = np.zeros(count)
        for scope, logs in self._weights:
            frame.log_weights += logs.take(rows_at(scope, values, self._sizes))
        for name, term in self._final.items():
            column = np.array(term.values, frame.column(name).dtype)
            frame.write(
                name, frame.all, column.take(values[term.scope[0]]) if term.scope else column
            )
        frame.add("passes", frame.all, 1)
        return frame
