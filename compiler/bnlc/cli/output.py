"""Writing results. A file never holds part of a piece, and is untouched until the first."""

import contextlib
import json
import os
import signal
import stat
import sys
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path

from bnlc.support.diagnostics import quoted
from bnlc.support.errors import InputError
from bnlc.support.source import STANDARD_STREAM


def write_output(text: str, path: str | None = None) -> None:
    write_pieces([text], path)


def write_bytes(data: bytes, path: str) -> None:
    with _reported(path):
        _write_file(iter([data]), Path(path))


def write_json(document: dict[str, object], path: str | None = None) -> None:
    write_output(json.dumps(document, indent=2, allow_nan=False) + "\n", path)


def is_terminal(path: str | None) -> bool:
    return _is_standard_output(path) and sys.stdout.isatty()


def _is_standard_output(path: str | None) -> bool:
    return path is None or path == STANDARD_STREAM


def write_pieces(pieces: Iterable[str], path: str | None) -> None:
    with _reported(path):
        if _is_standard_output(path):
            _write_standard_output(pieces)
        else:
            _write_file((piece.encode("utf-8", "replace") for piece in pieces), Path(path or ""))


@contextlib.contextmanager
def _reported(path: str | None) -> Iterator[None]:
    """Stops without complaint when the reader does, as in `bnlc net.bif | head`."""
    try:
        yield
    except BrokenPipeError:
        pass
    except OSError as error:
        raise InputError.at(
            None,
            f"cannot write {quoted(path) if path else 'to standard output'}: {error.strerror}",
            "check that the folder exists, is writable and has room",
        ) from None


def _write_standard_output(pieces: Iterable[str]) -> None:
    try:
        for piece in pieces:
            with _uninterrupted():
                sys.stdout.write(piece)
                sys.stdout.flush()
    except OSError:
        # What is still buffered must not fail a second time when the interpreter exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


def _write_file(pieces: Iterator[bytes], path: Path) -> None:
    if path.exists() and not path.is_file():  # a device or a pipe cannot be replaced
        with path.open("wb") as device:
            device.writelines(pieces)
        return
    path = Path(os.path.realpath(path))
    draft = path.with_name(f".bnlc-{os.urandom(8).hex()}")
    try:
        with draft.open("xb") as file:  # first, so that a bad path is reported before any wait
            if path.exists():
                draft.chmod(stat.S_IMODE(path.stat().st_mode))
            file.write(next(pieces))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    for piece in pieces:
        whole = path.stat().st_size
        with _uninterrupted():
            try:
                with path.open("ab") as file:
                    file.write(piece)
            except OSError:
                os.truncate(path, whole)
                raise


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Holds back the first Ctrl-C until the end of the block. A second one gets through."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    signal.signal(
        signal.SIGINT, lambda *_: signal.signal(signal.SIGINT, signal.default_int_handler)
    )
    try:
        yield
    finally:
        was_pressed = (
            signal.signal(signal.SIGINT, signal.default_int_handler) is signal.default_int_handler
        )
    if was_pressed:
        raise KeyboardInterrupt
