"""`bnlc compile`."""

from pathlib import PurePath
from typing import Annotated

import typer

from bnlc.api.formats import SAMPLERS, TARGET_BY_SUFFIX
from bnlc.cli import options
from bnlc.cli.job import Shared
from bnlc.cli.output import write_output
from bnlc.support.diagnostics import quoted
from bnlc.support.errors import warn


def command(
    shared: Shared,
    output: options.Output = None,
    target: Annotated[
        str | None,
        typer.Option(
            "--to", help="The language; else by OUT's suffix.", **options.one_of(("bnl", *SAMPLERS))
        ),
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
    target = target or TARGET_BY_SUFFIX.get(file.suffix.lower())
    if target is None:
        known = ", ".join(filter(None, TARGET_BY_SUFFIX))
        message = f"the suffix {quoted(file.suffix)} names no target: use {known} or --to"
        raise typer.BadParameter(message, param_hint="-o")
    job = shared.job(output, rewrites=target not in SAMPLERS, exact=exact)
    write_output(job.source(target, file.stem), output)
    if target in SAMPLERS and (warning := job.outlook.warning()):
        warn(None, warning, "bound the sampler's run with --max-steps or --max-seconds")
