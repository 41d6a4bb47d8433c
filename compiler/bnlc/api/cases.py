"""Tables of cases, from a file and from Python."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import islice, tee
from typing import Any

from bnlc.api.job import Job
from bnlc.frontend.evidence.cases import CaseTable, read_cases, warn_of_others
from bnlc.frontend.evidence.mappings import observations_in
from bnlc.frontend.text.files import read_source
from bnlc.language import syntax as ast
from bnlc.language.names import matching
from bnlc.middle.conditioning.observe import observable
from bnlc.questions.cases import Sheet, answer_cases, checked_sheet
from bnlc.questions.cases_together import Answer
from bnlc.questions.marginals import asked_states, by_state
from bnlc.results.cases import CaseResult
from bnlc.results.quantity import measured
from bnlc.support.diagnostics import quoted
from bnlc.support.errors import BnlcError, InputError

_FIRST_SHEET, _LARGEST_SHEET = 256, 16_384  # rows


def answer_file(job: Job, path: str, encoding: str | None) -> tuple[CaseTable, list[Answer]]:
    declared = observable(job.written)
    table = read_cases(read_source(path, encoding), declared, job.written.noun)
    columns = {
        name: [each.cells[at] for each in table.records] for name, at in table.columns.items()
    }
    sheet = checked_sheet(columns, [each.fault for each in table.records], declared)
    with job.settings.progress(len(sheet.rows), "cases") as advance:
        return table, list(
            answer_cases(job.for_cases, job.evidence, [sheet], job.settings, advance)
        )


def answer_rows(job: Job, rows: Iterator[Mapping[Any, Any]]) -> Iterator[CaseResult]:
    rows, kept = tee(rows)
    own, states = len(job.written.queries), asked_states(job.written, of_all=job.wants_marginals)
    for answer in answer_cases(
        job.for_cases, job.evidence, _sheets(rows, job.written), job.settings, lambda _: None
    ):
        if isinstance(answer, BnlcError):
            yield CaseResult(next(kept), error=answer)
        else:
            acceptance, ert, *queries = (measured(f) if isinstance(f, float) else f for f in answer)
            found = tuple(filter(None, queries))
            yield CaseResult(
                next(kept), acceptance, ert, found[:own], None, by_state(found[own:], states)
            )


def _sheets(rows: Iterator[Mapping[Any, Any]], program: ast.Program) -> Iterator[Sheet]:
    """The first is small, so that answers start early, and later ones are worth their plans."""
    declared, size = observable(program), _FIRST_SHEET
    named: dict[str, str | None] = {}
    while batch := list(islice(rows, size)):
        columns: dict[str, list[str | None]] = defaultdict(lambda: [None] * len(batch))
        faults: list[BnlcError | None] = [None] * len(batch)
        for index, row in enumerate(batch):
            for key, text, _ in observations_in(row):
                if key not in named:
                    named[key] = matching(key, declared)
                    if named[key] is None:
                        warn_of_others([key], None, declared, program.noun)
                if (name := named[key]) is not None:
                    if columns[name][index] not in (None, text):
                        faults[index] = InputError.at(
                            None, f"two keys of this case name {quoted(name)}", "keep one"
                        )
                    columns[name][index] = text
        yield checked_sheet(columns, faults, declared)
        size = min(4 * size, _LARGEST_SHEET)
