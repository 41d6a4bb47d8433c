"""What the Python and Java emitters share. Text from a user's file passes through here escaped."""

import pkgutil
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate

import jinja2

from bnlc.backend.bnl.expressions import ExpressionPrinter
from bnlc.backend.sampler import instructions as ins
from bnlc.backend.sampler.lowering import lower_to_sampler
from bnlc.backend.sampler.split import Helper, Splitter
from bnlc.language import syntax as ast
from bnlc.language.traversal import children, is_guard
from bnlc.support.limits import MAX_DIGITS, MAX_DRAW_EXPONENT
from bnlc.support.numbers import MAX_BITS, MONUS, Value
from bnlc.support.source import Span

INDENT = "    "
OPERATIONS = {  # the runtimes' names for the operators
    "+": "plus",
    "-": "minus",
    MONUS: "monus",
    "*": "times",
    "/": "over",
    "%": "remainder",
    "^": "power",
}
_LONGEST_INLINE = 16
_LONGEST_COMMENT = 160
_LONGEST_IDENTIFIER = 40
_OUTCOMES_PER_LINE = 200


class Writer(ABC):
    """Turns instructions into lines of one language."""

    template: str
    comment_mark: str
    stretch = 1
    table_room = 0

    def __init__(self, program: ast.Program) -> None:
        self.sampler = lower_to_sampler(
            program, longest_inline=_LONGEST_INLINE, table_room=self.table_room
        )
        self.splitter = Splitter(self.stretch)
        self.constants: dict[Value, str] = {}  # those that are built once, at the start
        self.terms: set[ins.Term] = set()  # of the sums so far, whose routines the file needs
        self.names = _identifiers(self.sampler.registers)
        self._printer = ExpressionPrinter(program)

    def render(self, header: Sequence[str], warning: str, **parts: object) -> str:
        environment = jinja2.Environment(
            loader=jinja2.FunctionLoader(_template),
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
        )
        return environment.get_template(self.template).render(
            header=[self.comment(line) for line in header],
            warning=self.string(warning) if warning else None,
            max_bits=MAX_BITS,
            max_digits=f"{MAX_DIGITS:,}",
            terms=self.terms,
            max_draw_exponent=MAX_DRAW_EXPONENT,
            too_large_a_draw=ins.TOO_LARGE_A_DRAW,
            **parts,
        )

    def comment(self, text: str) -> str:
        """Java reads a backslash as an escape even here, and a line break would end the comment."""
        text = re.sub(r"[^ -\[\]-~]", "?", text)
        if len(text) > _LONGEST_COMMENT:
            text = text[:_LONGEST_COMMENT] + "..."
        return f"{self.comment_mark} {text}".rstrip()

    def explanation(self, guard: ast.Expr) -> str:
        """The guard as the program has it, if that names states which the code can only number."""
        parts = _parts(guard)
        has_states = any(isinstance(part, ast.State) for part in parts)
        if not has_states or any(isinstance(part, Helper) for part in parts):
            return ""
        return "  " + self.comment(self._printer.text(guard))

    def legend(self, register: ins.Register) -> str:
        states = ", ".join(f"{index} {state}" for index, state in enumerate(register.states))
        return "  " + self.comment(f"{register.name}: {states}") if states else ""

    def block(self, code: ins.Code) -> list[str]:
        return [INDENT + line for instruction in code for line in self.lines(instruction)]

    def key(self, lookup: ins.Lookup) -> str:
        """The subjects as the digits of one number, with the last one counting ones."""
        strides = list(accumulate(reversed(lookup.table.sizes), int.__mul__, initial=1))[-2::-1]
        digits = zip(lookup.subjects, strides, strict=True)
        return (
            " + ".join(f"{self.names[n]} * {s}" if s > 1 else self.names[n] for n, s in digits)
            or "0"
        )

    def constant(self, value: Value) -> str:
        return self.constants.setdefault(value, f"CONSTANT_{len(self.constants) + 1}")

    @abstractmethod
    def lines(self, instruction: ins.Instruction) -> Iterable[str]: ...

    @abstractmethod
    def string(self, text: str) -> str:
        """An expression in printable ASCII whose value is the text."""


def is_truth_value(expr: ast.Expr) -> bool:
    return expr.is_guard if isinstance(expr, Helper) else is_guard(expr)


def line_of(span: Span | None) -> int:
    return span.line if span else 0


def thresholds(outcomes: ins.Outcomes) -> list[str]:
    """A uniform number below the k-th threshold, and below none before, picks the k-th outcome."""
    sums = list(accumulate(outcomes.weights))
    return [f"{partial / sums[-1]:.15g}" for partial in sums[:-1]]


def table_lines(table: ins.LookupTable) -> Iterator[str]:
    """`key: weight*value weight*value;` for each row. Both runtimes read this when they start."""
    keys = [*(" ".join(map(str, key)) for key in table.keys), "else"]
    texts: dict[int, list[str]] = {}
    for key, row in zip(keys, table.rows, strict=True):
        if id(row) not in texts:
            words = [f"{weight!r}*{value}" for weight, value in zip(*row, strict=True)]
            starts = range(0, len(words), _OUTCOMES_PER_LINE)
            texts[id(row)] = [" ".join(words[at : at + _OUTCOMES_PER_LINE]) for at in starts]
            texts[id(row)][-1] += ";"
        yield f"{key}: {texts[id(row)][0]}"
        yield from texts[id(row)][1:]


def _template(path: str) -> str:
    return (pkgutil.get_data("bnlc.runtime", path) or b"").decode()


def _parts(expr: ast.Expr) -> list[ast.Expr]:
    return [expr, *(part for child in children(expr) for part in _parts(child))]


def _identifiers(names: Iterable[str]) -> dict[str, str]:
    """The prefix keeps a name apart from keywords and from the runtime's own names."""
    taken: dict[str, str] = {}
    for index, name in enumerate(names):
        word = re.sub(r"[^A-Za-z0-9]+", "_", name)[:_LONGEST_IDENTIFIER]
        taken[f"v{index}_{word}" if f"v_{word}" in taken else f"v_{word}"] = name
    return {name: identifier for identifier, name in taken.items()}


def bracketed(guards: Sequence[ast.Expr], text: Callable[[ast.Expr], str]) -> list[str]:
    return [f"({text(each)})" if isinstance(each, ast.Junction) else text(each) for each in guards]
