"""Large finite chains in floats: time and memory beside Storm, whose values are a second opinion.

Each side is a whole process that reads a model, builds its chain, and finds the expected passes.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from harness import (
    Measurement,
    at_most,
    attempt,
    finish,
    measure,
    print_heading,
    print_machine,
    print_row,
)

_SECONDS = 120
_MEMORY = 12 * 10**9

# Not through the command line, where a closed form might answer first.
_BNLC = """
import gc, sys
gc.disable()
import bnlc
from bnlc.analysis.chain.floats import solve_in_floats
from bnlc.analysis.chain.flow import Total
from bnlc.analysis.question import Question
from bnlc.language.costs import COUNTS
from bnlc.language.syntax import Number
from bnlc.middle.desugar import desugared
program = desugared(bnlc.parse(open(sys.argv[1]).read()))
(found,) = solve_in_floats(program, [Question("runtime", Number.of("0"))], COUNTS["iterations"])
print(float(found.totals[Total.COST]), found.error)
"""
_STORM = """
import sys, stormpy
program = stormpy.parse_prism_program(sys.argv[1])
asked = stormpy.parse_properties('R=? [F "deadlock"]', program)
model = stormpy.build_model(program, asked)
settings = None  # the default is sound
if sys.argv[2] == "eigen":
    settings = stormpy.Environment()
    settings.solver().set_linear_equation_solver_type(stormpy.environments.EquationSolverType.EIGEN)
found = stormpy.model_checking(model, asked[0], environment=settings)
print(found.get_value(model.initial_states[0]))
"""


class Chain(NamedTuple):
    pgcl: str
    module: str  # in the PRISM language, with the action `pass` for a pass through a loop


def _boxes(size: int) -> Chain:
    return Chain(
        f"l := {size}; r := {size};"
        "while (l > 0 && r > 0) { { l := l - 1 } [1/2] { r := r - 1 } }",
        f"l : [0..{size}] init {size}; r : [0..{size}] init {size};"
        "[pass] l > 0 & r > 0 -> 1/2 : (l' = l - 1) + 1/2 : (r' = r - 1);",
    )


_CHAINS = {
    "matchboxes": _boxes(400),
    "grid": _boxes(1000),
    "plane": Chain(
        "x := 500; y := 500; while (x > 0 && x < 1000 && y > 0 && y < 1000) {"
        "{ x :~ 1/2*<x - 1> + 1/2*<x + 1> } [1/2] { y :~ 1/2*<y - 1> + 1/2*<y + 1> } }",
        "x : [0..1000] init 500; y : [0..1000] init 500;"
        "[pass] x > 0 & x < 1000 & y > 0 & y < 1000 -> 1/4 : (x' = x - 1) + 1/4 : (x' = x + 1)"
        "+ 1/4 : (y' = y - 1) + 1/4 : (y' = y + 1);",
    ),
    "line": Chain(
        "x := 500000; while (x > 0 && x < 1000000) {"
        "x :~ x/(2*x + 1)*<x - 1> + (x + 1)/(2*x + 1)*<x + 1> }",
        "x : [0..1000000] init 500000; [pass] x > 0 & x < 1000000 ->"
        "x/(2*x + 1) : (x' = x - 1) + (x + 1)/(2*x + 1) : (x' = x + 1);",
    ),
    "nested": Chain(
        "i := 0; while (i < 1000) {"
        "j := 0; while (j < 1000) { j :~ 1/2*<j + 1> + 1/2*<j> }; i := i + 1 }",
        "i : [0..1000] init 0; j : [0..1000] init 0;"
        "[pass] i < 1000 & j < 1000 -> 1/2 : (j' = j + 1) + 1/2 : true;"
        "[pass] i < 1000 & j = 1000 -> (i' = i + 1) & (j' = 0);",
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", metavar="CHAIN", help=f"default: {', '.join(_CHAINS)}")
    parser.add_argument("--storm", default=sys.executable, help="a Python that has stormpy")
    parser.add_argument("--seconds", type=int, default=_SECONDS, help="the limit for one run")
    options = parser.parse_args()
    print_machine("bnlc", "numpy", "scipy")
    print_heading(
        *("Chain", "Passes", "Error bound", "s", "MB"),
        *("Storm's solver", "Times its time", "Times its memory", "It differs by"),
    )
    runs: list[Measurement] = []
    errors: list[float] = []
    with tempfile.TemporaryDirectory() as scratch:
        ours, theirs = Path(scratch, "chain.pgcl"), Path(scratch, "chain.prism")
        for name in options.only or _CHAINS:
            ours.write_text(_CHAINS[name].pgcl)
            theirs.write_text(
                f"dtmc module chain {_CHAINS[name].module} endmodule\n"
                "rewards [pass] true : 1; endrewards\n"
            )
            run = measure([sys.executable, "-c", _BNLC, ours], options.seconds, _MEMORY)
            value, error = map(float, run.output.split())
            runs.append(run)
            errors.append(error)
            own = (f"{value:.10g}", f"{error:.0e}", f"{run.seconds:.1f}", f"{run.megabytes:.0f}")
            for solver in ("default", "eigen"):
                command = [options.storm, "-c", _STORM, theirs, solver]
                storm = attempt(command, options.seconds, _MEMORY)
                print_row(name, *own, solver, *_beside(run, value, storm))
    finish(
        at_most("Longest time, s", max(run.seconds for run in runs), 30.0),
        at_most("Most memory, GB", max(run.megabytes for run in runs) / 1000, 4.0),
        at_most("Worst bound", max(errors), 1e-9),
    )


def _beside(run: Measurement, value: float, storm: Measurement | None) -> list[str]:
    if storm is None:
        return ["no answer", "", ""]
    difference = abs(float(storm.output.split()[-1]) / value - 1)
    ratios = (run.seconds / storm.seconds, run.megabytes / storm.megabytes)
    return [*(f"{ratio:.2f}" for ratio in ratios), f"{difference:.0e}"]


if __name__ == "__main__":
    main()
