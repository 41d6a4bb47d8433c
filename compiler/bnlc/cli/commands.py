"""The commands."""

import json
from pathlib import PurePath
from typing import Annotated

import typer

import bnlc
from bnlc import api
from bnlc.cli import options
from bnlc.cli.inputs import prepare
from bnlc.cli.json_report import analysis_object, check_object
from bnlc.cli.output import write_output
from bnlc.cli.report import analysis_report, summary
from bnlc.language.diagnostics import counted, quoted

COMMANDS = ("compile", "check", "fmt", "analyze")

_TARGET_BY_SUFFIX = dict.fromkeys((".bnl", ".pgcl", ""), options.Target.BNL)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        write_output(f"bnlc {bnlc.__version__}\n")
        raise typer.Exit


@app.callback()
def overview(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Compile Bayesian networks to BNL, and tell how long rejection sampling will take.

    `bnlc IN` is short for `bnlc compile IN`.

    \b
    Example:
      bnlc samples/mood.bif -e P=1 -o mood.bnl
      bnlc analyze mood.bnl
    """


@app.command("compile")
def compile_command(
    path: options.Input,
    output: options.Output = None,
    target: Annotated[
        options.Target | None, typer.Option("--to", help="The language; else by OUT's suffix.")
    ] = None,
    observe: options.Observe = None,
    evidence: options.EvidenceFile = None,
    style: options.Style = None,
) -> None:
    """Compile a network, with its observations, to a BNL program.

    \b
    Example:
      bnlc samples/mood.bif -e P=1 --style switch -o mood.bnl
    """
    suffix = PurePath(output or "").suffix.lower()
    if target is None and suffix not in _TARGET_BY_SUFFIX:
        raise typer.BadParameter(
            f"the suffix {quoted(suffix)} names no target; use .bnl, or add --to bnl",
            param_hint="-o",
        )
    write_output(bnlc.emit(prepare(path, observe, evidence, style).program), output)


@app.command()
def check(
    path: options.Input,
    observe: options.Observe = None,
    evidence: options.EvidenceFile = None,
    as_json: options.Json = False,
) -> None:
    """Validate a network, or check that a program is BNL.

    \b
    Example:
      bnlc check samples/dice.bnl
    """
    job = prepare(path, observe, evidence, None)
    is_network = isinstance(job.model, bnlc.Network)
    violations = [] if is_network else bnlc.check(job.program)
    if as_json:
        write_output(json.dumps(check_object(violations), indent=2) + "\n")
    if violations:
        count = counted(len(violations), "violation")
        remedy = "docs/language.md explains each rule"
        raise bnlc.InputError(
            *violations, bnlc.Diagnostic(f"{job.name} is not BNL: {count}", None, remedy)
        )
    if not as_json:
        write_output(f"{job.name}: valid {'network' if is_network else 'BNL'}, {summary(job)}\n")


@app.command()
def fmt(path: options.Input, output: options.Output = None) -> None:
    """Print a program in canonical form, with its comments.

    \b
    Example:
      bnlc fmt samples/dice.bnl
    """
    program = bnlc.load(path)
    if isinstance(program, bnlc.Network):
        raise bnlc.InputError.at(
            None, f"{quoted(path)} is a network, not a program", "compile it with `bnlc compile`"
        )
    write_output(bnlc.emit(program), output)


@app.command()
def analyze(
    path: options.Input,
    observe: options.Observe = None,
    evidence: options.EvidenceFile = None,
    style: options.Style = None,
    query: Annotated[
        list[str] | None,
        typer.Option(
            "--query",
            metavar="EXPR",
            help="A guard, for its probability, or an expression, for its mean. Repeatable.",
        ),
    ] = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="Use fractions, however large the job.")
    ] = False,
    max_memory: options.MaxMemory = "4GB",
    as_json: options.Json = False,
) -> None:
    """Compute the expected number of steps until a sample is accepted.

    \b
    Example:
      bnlc analyze samples/mood.bif -e P=1 --query 'G = 0'
    """
    limit = options.bytes_in(max_memory)
    job = prepare(path, observe, evidence, style)
    queries = api.read_queries(job.program, query or [])
    analysis = api.analyze_program(
        job.program,
        queries,
        is_translated=isinstance(job.model, bnlc.Network),
        exact=exact,
        max_memory=limit,
    )
    if as_json:
        write_output(json.dumps(analysis_object(job, analysis), indent=2) + "\n")
    else:
        write_output(analysis_report(job, analysis, queries, exact=exact))
