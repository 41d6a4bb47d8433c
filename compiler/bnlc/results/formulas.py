"""Answers that are made of several quantities."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from bnlc.results.notation import (
    Notation,
    latex_word,
    spell_all,
    spell_cases,
    spell_fraction,
    spell_symbol,
)
from bnlc.results.quantity import Quantity, spelled
from bnlc.support.diagnostics import printable
from bnlc.support.numbers import Value


class Distribution(NamedTuple):
    """The probability of each value that an expression can end with."""

    outcomes: Sequence[tuple[Value, Quantity]]

    def spell(self, notation: Notation) -> str:
        pairs = [
            (spell_fraction(Fraction(v), notation), spelled(p, notation)) for v, p in self.outcomes
        ]
        if notation == "plain":
            return "\n".join(f"{value}: {chance}" for value, chance in pairs) or "no run ends"
        opening, joint, closing = (
            ("{", ": ", "}") if notation == "sympy" else ("\\{", " \\mapsto ", "\\}")
        )
        return opening + ", ".join(map(joint.join, pairs)) + closing


class Setting(NamedTuple):
    """The value of an input, and the name of that state."""

    value: int
    label: str


class ByInputs(NamedTuple):
    """A quantity for each combination of some inputs."""

    rows: Sequence[tuple[Mapping[str, Setting], Quantity]]

    def spell(self, notation: Notation) -> str:
        cases = [
            (spelled(quantity, notation), spell_settings(settings, notation))
            for settings, quantity in self.rows
        ]
        return spell_cases(cases, notation)


def spell_settings(settings: Mapping[str, Setting], notation: Notation) -> str:
    forms = {"plain": "{0} = {2}", "sympy": "Eq({0}, {1})", "latex": "{0} = {2}"}
    word = latex_word if notation == "latex" else printable
    tests = [
        forms[notation].format(spell_symbol(name, notation), value, word(label))
        for name, (value, label) in settings.items()
    ]
    return spell_all(tests, notation)
