"""What `analyze` is asked, whether it answers exactly, for many cases, or with an estimate."""

from typing import NamedTuple

from bnlc.analysis.methods import Options
from bnlc.cli.job import Job


class Request(NamedTuple):
    """The job's program has the queries."""

    job: Job
    options: Options
    steps_per_second: float | None
    output: str | None
