"""`bnlc check`."""

from bnlc.cli import options
from bnlc.cli.job import Shared
from bnlc.cli.output import write_json, write_output
from bnlc.report.check import check_object, check_report
from bnlc.support.diagnostics import Diagnostic, counted
from bnlc.support.errors import InputError


def command(shared: Shared, as_json: options.Json = False) -> None:
    """Validate and summarise a network, or check that a program is BNL.

    \b
    Example:
      bnlc check samples/dice.bnl
    """
    job = shared.job()
    violations = job.violations()
    if as_json:
        write_json(check_object(job, violations))
    if violations:
        cause = f"{job.name} is not BNL: {counted(len(violations), 'violation')}"
        remedy = "`bnlc analyze` takes it all the same; the language reference explains each rule"
        raise InputError(*violations, Diagnostic(cause, None, remedy))
    if not as_json:
        write_output(check_report(job))
