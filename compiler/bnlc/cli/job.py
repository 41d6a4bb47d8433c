"""From the options that all commands share to the job that they work on."""

import functools
import inspect
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import typer

from bnlc.api.conditions import Conditions, read_evidence_file, read_likelihoods, read_pairs
from bnlc.api.job import Job, file_beside, load_file
from bnlc.cli import options
from bnlc.cli.output import replaces, require_writable
from bnlc.cli.progress import progress
from bnlc.support.diagnostics import printable, quoted
from bnlc.support.errors import ArgumentError, warn
from bnlc.support.limits import DEFAULT_MAX_OPERATIONS, DEFAULT_MAX_SIZE
from bnlc.support.settings import Settings
from bnlc.support.source import STANDARD_STREAM


@dataclass(eq=False, repr=False)
class Shared:
    """The fields are options of every command."""

    path: options.Input
    observe: options.Observe = None
    evidence: options.EvidenceFile = None
    given: options.Given = None
    likelihoods: options.Likelihoods = None
    do: options.Do = None
    style: options.Style = None
    values: options.Set = None
    inputs: options.Inputs = None
    format_name: options.From = None
    order: options.TableOrder = None
    encoding: options.Encoding = None
    level: options.Level = 0
    max_size: options.MaxSize = DEFAULT_MAX_SIZE
    max_memory: options.MaxMemory = options.DEFAULT_MAX_MEMORY
    max_operations: options.MaxOperations = DEFAULT_MAX_OPERATIONS

    def job(
        self,
        output: str | None = None,
        queries: Sequence[str] = (),
        post: str | None = None,
        cases: str | None = None,
        marginals: bool = False,
        rewrites: bool = False,
        **own: Any,
    ) -> Job:
        """`own` are the command's own settings. If it `rewrites`, a program may be its output."""
        if [self.path, self.evidence, cases].count(STANDARD_STREAM) > 1:
            raise typer.BadParameter("only one input can come from standard input")
        if own.get("scheduler") is not None:
            options.refuse_together("--scheduler", {"--workers": own["workers"] > 1})
        own |= {"style": self.style, "level": self.level, "max_size": self.max_size}
        own["max_operations"] = self.max_operations
        settings = Settings(max_memory=options.bytes_in(self.max_memory), progress=progress, **own)
        seen = read_pairs(_pairs(self.observe, "-e", "NODE=STATE; --given takes any guard"), "-e")
        soft = read_likelihoods(
            _pairs(self.likelihoods, "--likelihood", "NODE=W1,W2,..."), "--likelihood"
        )
        done = read_pairs(_pairs(self.do, "--do", "NODE=STATE"), "--do")
        fixed = read_pairs(_pairs(self.values, "--set", "NAME=VALUE"), "--set")

        order: Any = self.order
        model = load_file(self.path, self.format_name, order, self.encoding)
        from_file = read_evidence_file(self.evidence, model, self.encoding) if self.evidence else []
        conditions = Conditions([from_file, seen, soft], list(map(as_text, self.given or ())), done)
        name = "<stdin>" if self.path == STANDARD_STREAM else printable(self.path)
        job = Job(model, settings, conditions, fixed, list(map(as_text, self.inputs or ())), name)
        if output:
            self._check_output(output, cases, job.written.is_from_network, rewrites)
        if self.style and job.style not in (None, self.style):
            cause = f"--style applies to networks; this program stays in {job.style} style"
            warn(None, cause, f"compile the network again with --style {self.style}")
        job.asking(map(as_text, queries), post and as_text(post), marginals=marginals)
        if self.level and not cases:  # each case is optimised for its own evidence
            from bnlc.report.heading import optimization_note

            print(optimization_note(job), file=sys.stderr)
        return job

    def _check_output(
        self, output: str, cases: str | None, is_network: bool, rewrites: bool
    ) -> None:
        """Before the work, which may take long."""
        inputs = [
            ("network", self.path) if is_network else ("program", None if rewrites else self.path),
            ("evidence", file_beside(self.path) if is_network else None),
            ("evidence", self.evidence),
            ("cases", cases),
        ]
        for name, path in inputs:
            if path and replaces(output, path):
                raise typer.BadParameter(f"this would overwrite the {name}", param_hint="-o")
        require_writable(output)

    def arguments(self) -> list[str]:
        """Those that say what the program is and what it may take, to be given again."""
        repeated = {"-e": self.observe, "--set": self.values, "--input": self.inputs}
        repeated |= {"--given": self.given, "--likelihood": self.likelihoods, "--do": self.do}
        single = {"--evidence": self.evidence, "--style": self.style, "--from": self.format_name}
        single |= {"--table-order": self.order, "--encoding": self.encoding}
        if self.max_memory != options.DEFAULT_MAX_MEMORY:
            single["--max-memory"] = self.max_memory
        if self.max_operations != DEFAULT_MAX_OPERATIONS:
            single["--max-operations"] = f"{self.max_operations:g}"
        pairs = [(flag, value) for flag, values in repeated.items() for value in values or ()]
        pairs += [(flag, value) for flag, value in single.items() if value]
        return [self.path, *chain.from_iterable(pairs)]


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Spreads the command's first argument, a `Shared`, into its fields for typer."""
    path, *shared = inspect.signature(Shared).parameters.values()
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        given = {each.name: arguments.pop(each.name) for each in (path, *shared)}
        try:
            command(Shared(**given), **arguments)
        except ArgumentError as error:
            raise typer.BadParameter(printable(str(error))) from None

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (path, *own, *shared)]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapper


def as_text(argument: str) -> str:
    """Under an ASCII locale, Python leaves the bytes of UTF-8 arguments undecoded."""
    return argument.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def _pairs(texts: list[str] | None, option: str, form: str) -> list[str]:
    for text in texts or ():
        if "=" not in text:
            raise typer.BadParameter(f"{printable(quoted(text))} is not {form}", param_hint=option)
    return list(map(as_text, texts or ()))
