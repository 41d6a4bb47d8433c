"""Moments over finite control.

Premise: g lies in a space of finite dimension that Q maps into itself. That is so if the guards
read only variables with few values, and the others are updated by affine maps.

Then Q is a matrix M there, and Y = g + M·g + M²·g + ... That sum is (1 - M)⁻¹·g where each
eigenvalue that takes part is less than 1 in size, and has no finite value elsewhere.
"""

from functools import cache, partial

from bnlc.analysis.algebra.cases import mapped
from bnlc.analysis.algebra.normal import ONE
from bnlc.analysis.loops import basis, rates, series
from bnlc.analysis.loops.basis import BasisFunction, Vector
from bnlc.analysis.loops.loop import Loop, Premise, Solution
from bnlc.analysis.loops.series import Z


def moments(loop: Loop) -> Solution:
    algebra, domain = loop.algebra, loop.domain

    @cache
    def image(element: BasisFunction) -> Vector:
        return basis.coordinates(loop, loop.step(element.expectation(loop)), domain)

    gain = basis.coordinates(loop, loop.gain, domain)
    matrix = basis.closure(loop, gain, image, list)
    # g + Z·M·g + Z²·M²·g + ..., which is Y for Z = 1.
    by_pass = basis.by_conditions(series.fixed_point(series.times_z(matrix), gain))

    shrinks = rates.Rates(loop, matrix, image).shrinks
    found = {rate for each in by_pass.values() for rate, _ in series.rates(each)}
    if all(map(_is_plain, found)) and all(shrinks(domain, rate) == 1 for rate in found):
        sums = {key: each.xreplace({Z: ONE}) for key, each in by_pass.items()}
        value = basis.assembled(loop, sums)
    else:  # what grows in one set of states may cancel in an overlapping one
        value = mapped(
            algebra,
            loop.inside(basis.assembled(loop, by_pass)),
            domain,
            lambda cell, each: series.total(algebra, each, partial(shrinks, cell)),
        )
    return Solution(
        value,
        "moments over finite control",
        [
            Premise("finitely many moments matter", basis.described(matrix)),
            Premise("from pass to pass they change by the factors", rates.described(found)),
        ],
    )


def _is_plain(rate: series.Recurrence) -> bool:
    """Whether `shrinks` is sure to have an answer for it."""
    return len(rate) == 1 or all(each.is_Rational for each in rate)
