"""`bnlc fmt`."""

from bnlc.cli import options
from bnlc.cli.job import Shared
from bnlc.cli.output import write_output


def command(shared: Shared, output: options.Output = None) -> None:
    """Print a program in canonical form, with its comments.

    \b
    Example:
      bnlc fmt samples/dice.bnl
    """
    write_output(shared.job(output, rewrites=True).source(), output)
