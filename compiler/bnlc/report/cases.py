"""`analyze --cases`: a table of observations in, and the same rows out with their answers."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import chain

from bnlc.cli.output import is_terminal, write_output
from bnlc.cli.progress import progress
from bnlc.cli.request import Request
from bnlc.frontend.evidence.cases import CaseTable, read_cases
from bnlc.frontend.text.files import read_source
from bnlc.language import syntax as ast
from bnlc.language.network import Network, Observation
from bnlc.middle.conditioning.observe import observable
from bnlc.middle.conditioning.values import value_of
from bnlc.parallel.executor import Executor
from bnlc.questions.cases import Answer, Case, Figure, answer_cases
from bnlc.report.analysis import query_labels
from bnlc.report.durations import measured, seconds_for
from bnlc.results.quantity import Quantity, exact_text, formula_of, rounded
from bnlc.support.diagnostics import Diagnostic, counted, quoted
from bnlc.support.display import cell
from bnlc.support.errors import BnlcError, InputError, LimitError

_NOT_OBSERVED = ("", "NA", "?", "*")
_DIGITS = 12


def write_cases(request: Request, path: str, executor: Executor, *, is_raw: bool) -> None:
    job, options, steps_per_second, output = request
    declared = observable(job.program)
    noun = "node" if isinstance(job.model, Network) else "variable"
    table = read_cases(read_source(path, job.encoding), declared, noun)
    for name in table.columns:
        if (declaration := declared[name]) and declaration.is_input:
            raise InputError.at(
                None,
                f"the column {quoted(name)} names an input, which a case cannot set",
                "rename the column, or run once for each value with --set",
            )
    cases = _cases(table, declared)
    distinct = [case for case in dict.fromkeys(cases) if isinstance(case, tuple)]
    with progress(len(distinct), "cases") as advance:
        found = answer_cases(job.program, list(table.columns), distinct, options, executor, advance)
    answers = [found[case] if isinstance(case, tuple) else case for case in cases]

    titles = ["acceptance", "ert", *query_labels(job.program)]
    titles += ["seconds", "error"] if steps_per_second else ["error"]
    guarded = cache(partial(cell, is_raw=is_raw, is_terminal=is_terminal(output)))
    lines = [",".join(map(guarded, [*_apart(table.header, titles), *titles]))]
    for record, answer in zip(table.records, answers, strict=True):
        if isinstance(answer, BnlcError):
            added = [""] * (len(titles) - 1) + [guarded(_message(answer))]
        else:
            figures = (
                [*answer, _seconds(answer[1], steps_per_second)] if steps_per_second else answer
            )
            texts = (
                f"{each:.{_DIGITS}g}"
                if type(each) is float
                else guarded(_text(each, options.exact))
                for each in figures
            )
            added = [*texts, ""]
        lines.append(",".join(chain(map(guarded, record.cells), added)))
    write_output("\n".join(lines) + "\n", output)
    _raise_first_fault(table, answers)


def _cases(
    table: CaseTable, declared: dict[str, ast.VariableDeclaration | None]
) -> list[Case | BnlcError]:
    """A column holds few distinct cells, so each is looked at once."""
    faults = {index: each.fault for index, each in enumerate(table.records) if each.fault}
    columns = []
    for name, position in table.columns.items():
        cells = [record.cells[position] for record in table.records]
        states: dict[str, str | None] = {}
        errors: dict[str, InputError] = {}
        for text in set(cells):
            try:
                states[text] = _state(name, text, declared[name])
            except InputError as error:
                (fault,) = error.diagnostics
                remedy = f"{fault.remedy} (NA means not observed)"
                errors[text] = InputError.at(None, fault.cause, remedy)
        columns.append(list(map(states.get, cells)))
        for index, text in enumerate(cells if errors else ()):
            if text in errors:
                faults.setdefault(index, errors[text])
    return [faults.get(index, case) for index, case in enumerate(zip(*columns, strict=True))]


def _state(name: str, text: str, declaration: ast.VariableDeclaration | None) -> str | None:
    """A leading apostrophe may be the guard that `bnlc sample` puts before a formula."""
    try:
        value_of(Observation(name, text), declaration)
    except InputError:
        if text.strip() in _NOT_OBSERVED:
            return None
        if not text.startswith("'") or _state(name, text[1:], declaration) is None:
            raise
        return text[1:]
    return text


def _apart(header: Sequence[str], titles: Sequence[str]) -> Iterator[str]:
    """A column of the input makes way for a result of the same name."""
    for title in header:
        is_taken = title in titles
        while is_taken:
            title += "_in"
            is_taken = title in header
        yield title


def _seconds(steps: Figure, rate: float) -> Figure:
    return None if steps is None else seconds_for(_quantity(steps), rate)


def _quantity(figure: float | Quantity) -> Quantity:
    return figure if isinstance(figure, Quantity) else measured(figure)


def _text(figure: Figure, is_exact_asked: bool) -> str:
    if figure is None:
        return ""
    quantity = _quantity(figure)
    is_spelled = is_exact_asked or formula_of(quantity) is not None
    text = (is_spelled and exact_text(quantity)) or rounded(quantity, _DIGITS)
    return f"at least {text}" if quantity.is_lower_bound else text


def _message(error: BnlcError) -> str:
    return f"{error.diagnostics[0].cause}; {error.diagnostics[0].remedy}"


def _raise_first_fault(table: CaseTable, answers: Sequence[Answer]) -> None:
    pairs = zip(table.records, answers, strict=True)
    faults = [(record, answer) for record, answer in pairs if isinstance(answer, BnlcError)]
    if not faults:
        return
    record, first = faults[0]
    kind = InputError if any(isinstance(each, InputError) for _, each in faults) else LimitError
    raise kind(
        Diagnostic(first.diagnostics[0].cause, record.span, first.diagnostics[0].remedy),
        Diagnostic(
            f"no answer for {len(faults):,} of {counted(len(answers), 'row')}",
            None,
            "the column 'error' says why for each; the other rows are answered",
        ),
    )
