"""The commands. Each imports its machinery only when it runs."""

from pathlib import PurePath
from typing import Annotated

import typer

import bnlc
from bnlc.analysis.methods import Options
from bnlc.cli import options
from bnlc.cli.job import ReadJob, as_text, takes_input
from bnlc.cli.output import write_output
from bnlc.cli.request import Request
from bnlc.frontend.formats import read_post, with_queries
from bnlc.support.diagnostics import quoted
from bnlc.support.limits import DEFAULT_ESTIMATE_SECONDS

_TARGET_BY_SUFFIX = {
    **dict.fromkeys((".bnl", ".pgcl", ""), options.Target.BNL),
    ".py": options.Target.PYTHON,
    ".java": options.Target.JAVA,
}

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
@takes_input
def compile_command(
    read_job: ReadJob,
    output: options.Output = None,
    target: Annotated[
        options.Target | None, typer.Option("--to", help="The language; else by OUT's suffix.")
    ] = None,
    exact: options.Exact = False,
) -> None:
    """Compile a network or program, with its observations, to BNL or to a sampler.

    \b
    Example:
      bnlc samples/mood.bif -e P=1 --style switch -o mood.bnl
      bnlc samples/mood.bif -e M=1 -O2 -o Mood.java
    """
    file = PurePath(output or "")
    target = target or _TARGET_BY_SUFFIX.get(file.suffix.lower())
    if target is None:
        raise typer.BadParameter(
            f"the suffix {quoted(file.suffix)} names no target: use .bnl, .py, .java or --to",
            param_hint="-o",
        )
    job = read_job(exact=exact)
    if target == options.Target.BNL:
        write_output(bnlc.emit(job.program), output)
    else:
        from bnlc.report.calibration import write_sampler

        write_sampler(job, target.value, output)


@app.command("check")
@takes_input
def check(
    read_job: ReadJob,
    as_json: options.Json = False,
) -> None:
    """Validate and summarise a network, or check that a program is BNL.

    \b
    Example:
      bnlc check samples/dice.bnl
    """
    from bnlc.report.check import write_check

    write_check(read_job(), as_json=as_json)


@app.command("fmt")
@takes_input
def fmt(read_job: ReadJob, output: options.Output = None) -> None:
    """Print a program in canonical form, with its comments.

    \b
    Example:
      bnlc fmt samples/dice.bnl
    """
    write_output(bnlc.emit(read_job().program), output)


@app.command("analyze")
@takes_input
def analyze(
    read_job: ReadJob,
    query: Annotated[
        list[str] | None,
        typer.Option(
            "--query",
            metavar="EXPR",
            help="A guard, for its probability, or an expression, for its mean. Repeatable.",
        ),
    ] = None,
    post: Annotated[
        str | None,
        typer.Option("--post", metavar="EXPR", help="A runtime that follows the program."),
    ] = None,
    count: options.Count = options.CountName.STEPS,
    trace: Annotated[
        bool, typer.Option("--trace", help="Print the derivation, rule by rule.")
    ] = False,
    latex: Annotated[bool, typer.Option("--latex", help="Print the results as LaTeX.")] = False,
    exact: options.Exact = False,
    steps_per_second: options.Rate = None,
    as_json: options.Json = False,
    output: options.Output = None,
    cases: Annotated[
        str | None,
        typer.Option(
            "--cases",
            metavar="FILE",
            callback=options.file_name,
            help="Answer each row of this CSV file, whose columns are named for nodes.",
        ),
    ] = None,
    raw: options.Raw = False,
    workers: options.Workers = 1,
    scheduler: options.Scheduler = None,
    estimate: Annotated[
        bool, typer.Option("--estimate", help="Sample a network that is too wide to analyse.")
    ] = False,
    seconds: Annotated[
        float | None,
        typer.Option(
            "--seconds",
            metavar="T",
            callback=options.positive,
            help=f"How long --estimate samples; {DEFAULT_ESTIMATE_SECONDS} unless given.",
        ),
    ] = None,
    seed: options.Seed = None,
) -> None:
    """Compute the expected number of steps until a sample is accepted.

    \b
    Example:
      bnlc analyze samples/mood.bif -e P=1 --query 'G = 0'
      bnlc analyze samples/greenhouse.bif --cases samples/greenhouse.csv
      bnlc analyze samples/greenhouse.bif -e Leaves=wilted --estimate --seconds 0.5
    """
    single = {"--trace": trace, "--latex": latex}
    if cases:
        options.refuse_together("--cases", single | {"--json": as_json, "--estimate": estimate})
    else:
        shared = {"--workers": workers > 1, "--scheduler": scheduler, "--raw": raw}
        options.refuse_without("--cases", shared)
    if estimate:
        asked = {"--exact": exact, "--query": query, "--post": post}
        options.refuse_together("--estimate", single | asked)
    else:
        options.refuse_without("--estimate", {"--seconds": seconds, "--seed": seed is not None})
    if count != options.CountName.STEPS:
        options.refuse_without("--count steps", {"--steps-per-second": steps_per_second})
    executor = options.executor(workers, scheduler)

    mode = "--cases" if cases else "--estimate" if estimate else None
    job = read_job(exact=exact, as_written_for=mode, also_read=cases)
    job = job._replace(program=with_queries(job.program, list(map(as_text, query or ()))))
    after = read_post(job.program, post and as_text(post))
    request = Request(
        job, Options(count.value, after, exact, job.max_memory), steps_per_second, output
    )
    if cases:
        from bnlc.report.cases import write_cases

        write_cases(request, cases, executor, is_raw=raw)
    elif estimate:
        from bnlc.report.estimate import write_estimate

        write_estimate(request, seconds or DEFAULT_ESTIMATE_SECONDS, seed, as_json=as_json)
    else:
        from bnlc.cli.commands.analyze import write_analysis

        write_analysis(request, as_json=as_json, as_latex=latex, is_traced=trace)


@app.command("explain")
@takes_input
def explain(
    read_job: ReadJob,
    output: Annotated[
        str | None,
        typer.Option("-o", "--output", metavar="OUT", help="Write an HTML page, or the JSON."),
    ] = None,
    steps_per_second: options.Rate = None,
    as_json: options.Json = False,
) -> None:
    """Tell where the time goes, why evidence is impossible, and what to do next.

    \b
    Example:
      bnlc explain samples/greenhouse.bif -e Vent=stuck -e Leaves=mouldy -o report.html
    """
    from bnlc.report.explanation import write_explanation

    job = read_job(as_written_for="explain")
    write_explanation(job, steps_per_second, output, as_json=as_json)


@app.command("plot")
@takes_input
def plot(
    read_job: ReadJob,
    output: Annotated[
        str, typer.Option("-o", "--output", metavar="OUT", help="A .png, .svg or .pdf file.")
    ],
    count: options.Count = options.CountName.STEPS,
    ranges: Annotated[
        list[str] | None,
        typer.Option("--range", metavar="NAME=LOW..HIGH", help="Else the parameter's whole range."),
    ] = None,
) -> None:
    """Draw the expected runtime over one parameter, or as a heat map over two.

    \b
    Example:
      bnlc plot samples/sprinkler.bnl -o sprinkler.png
    """
    from bnlc.report.plot import FORMATS, write_plot

    if PurePath(output).suffix.lower() not in FORMATS:
        raise typer.BadParameter(f"the suffix must be one of {', '.join(FORMATS)}", param_hint="-o")
    write_plot(read_job(), output, ranges or [], count.value)


@app.command("sample")
@takes_input
def sample(
    read_job: ReadJob,
    count: Annotated[
        int, typer.Option("-n", "--samples", metavar="N", min=0, help="How many samples.")
    ] = 1,
    output: options.Output = None,
    seed: options.Seed = None,
    method: Annotated[
        options.MethodName,
        typer.Option("--method", help="auto avoids rejection wherever memory allows."),
    ] = options.MethodName.AUTO,
    raw: options.Raw = False,
    workers: options.Workers = 1,
    scheduler: options.Scheduler = None,
    stats: Annotated[
        bool, typer.Option("--stats", help="Print the counts as JSON, not the samples.")
    ] = False,
) -> None:
    """Draw samples, and print them as CSV.

    \b
    Example:
      bnlc sample samples/mood.bif -e P=1 -n 1000 --seed 1 -o mood.csv
    """
    from bnlc.cli.commands.sample import Order, write_samples

    executor = options.executor(workers, scheduler)
    write_samples(read_job(), Order(count, seed, output, raw, stats, method.value, executor))


@app.command("calibrate")
@takes_input
def calibrate(
    read_job: ReadJob,
    backend: Annotated[
        options.Backend, typer.Option("--backend", help="The sampler to time.")
    ] = options.Backend.JAVA,
    seconds: Annotated[
        float,
        typer.Option(
            "--seconds",
            metavar="T",
            callback=options.positive,
            help="How long to measure, after half as long of warming up.",
        ),
    ] = 3,
    as_json: options.Json = False,
) -> None:
    """Time a sampler on this machine, and turn expected steps into seconds.

    \b
    Example:
      bnlc calibrate samples/mood.bif -e P=1 --backend python --seconds 0.5
    """
    from bnlc.report.calibration import write_calibration

    write_calibration(read_job(), backend.value, seconds, as_json=as_json)


COMMANDS = [each.name for each in app.registered_commands]
