"""Makes the three standard streams alike, however the process was started."""

import io
import os
import sys
from typing import Any


def prepare_streams() -> None:
    # The number of a closed stream would go to the next file that is opened. What stands in for
    # input or output is open the wrong way round, so that using it is an ordinary error.
    for number, mode in enumerate((os.O_WRONLY, os.O_RDONLY, os.O_WRONLY)):
        try:
            os.fstat(number)
        except OSError:
            os.set_inheritable(os.open(os.devnull, mode), True)
    if sys.stdin is None:
        sys.stdin = io.TextIOWrapper(io.FileIO(0, closefd=False), "utf-8")
    sys.stdout = _text(1, io.FileIO)
    sys.stderr = _text(2, _Messages)


class _Messages(io.FileIO):
    """A message that cannot be delivered changes neither the result nor the exit status."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data) or len(data)
        except OSError:
            return len(data)


def _text(number: int, kind: type[io.FileIO]) -> io.TextIOWrapper:
    """Buffered even under PYTHONUNBUFFERED, or a signal could cut a write short unnoticed."""
    # Only `open` knows how to write Unicode to a Windows console.
    is_console = os.name == "nt" and os.isatty(number)
    raw = open(number, "wb", 0, closefd=False) if is_console else kind(number, "w", closefd=False)  # noqa: SIM115
    return io.TextIOWrapper(
        io.BufferedWriter(raw), "utf-8", "backslashreplace", "\n", line_buffering=True
    )
