"""A progress bar on standard error, if that is a terminal."""

import contextlib
import sys
from collections.abc import Iterator
from functools import partial

from bnlc.support.settings import Advance
from bnlc.support.signals import unwound_by_ctrl_c


@contextlib.contextmanager
def progress(total: int, plural: str) -> Iterator[Advance]:
    """Gives a function that adds to the count."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.BarColumn(),
        rich.TextColumn(f"{{task.completed:,}} of {total:,} {plural}"),
        rich.TimeElapsedColumn(),
        rich.TimeRemainingColumn(),
    )
    console = Console(stderr=True)
    bar = rich.Progress(*columns, console=console, transient=True, redirect_stdout=False)
    with unwound_by_ctrl_c(), bar:
        console.show_cursor()  # or it would stay hidden after SIGTERM
        yield partial(bar.advance, bar.add_task("", total=total))
