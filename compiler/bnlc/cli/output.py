"""Writing results. A file is replaced whole or not at all."""

import os
import stat
import sys
from pathlib import Path

from bnlc import InputError
from bnlc.language.diagnostics import quoted

STANDARD_OUTPUT = "-"


def write_output(text: str, path: str | None = None) -> None:
    try:
        if path is None or path == STANDARD_OUTPUT:
            _write_standard_output(text)
        else:
            _write_file(text.encode("utf-8"), Path(path))
    except OSError as error:
        raise InputError.at(
            None,
            f"cannot write {quoted(path) if path else 'to standard output'}: {error.strerror}",
            "check that the folder exists, is writable and has room",
        ) from None


def _write_standard_output(text: str) -> None:
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as error:
        # What is still buffered must not fail a second time when the interpreter exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):  # as in `bnlc net.bif | head`
            raise


def _write_file(data: bytes, path: Path) -> None:
    if path.exists() and not path.is_file():  # a device or a pipe cannot be replaced
        path.write_bytes(data)
        return
    path = Path(os.path.realpath(path))
    draft = path.with_name(f".bnlc-{os.urandom(8).hex()}")
    try:
        with draft.open("xb") as file:
            if path.exists():
                draft.chmod(stat.S_IMODE(path.stat().st_mode))
            file.write(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
