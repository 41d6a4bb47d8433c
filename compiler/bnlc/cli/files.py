"""Writing an ordinary file. It never holds part of a piece, and is untouched until the first."""

import contextlib
import errno
import os
import stat
from collections.abc import Iterator
from pathlib import Path

from bnlc.support.signals import signals_held

# The folder is read-only or sticky, the file is a mount point, or Windows has it open elsewhere.
_CANNOT_REPLACE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EBUSY)


def error(number: int) -> OSError:
    return OSError(number, os.strerror(number))


def require_writable(path: Path) -> None:
    """Replacing a file asks only its folder, and root is never asked at all."""
    if path.exists() and not path.stat().st_mode & 0o222:
        raise PermissionError(errno.EACCES, "the file is read-only")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise error(errno.EACCES)


def write(pieces: Iterator[bytes], path: Path) -> None:
    first = next(pieces)  # nothing is on the disk during this wait
    require_writable(path)
    with signals_held():
        try:
            _replace(path, first)
        except OSError as failure:
            if failure.errno not in _CANNOT_REPLACE or not path.exists():
                raise
            _overwrite(path, first)
    for piece in pieces:
        with signals_held():
            _append(path, piece)


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f".bnlc-{os.urandom(8).hex()}")
    try:
        with draft.open("xb") as file:
            if path.exists():
                old = path.stat()
                with contextlib.suppress(OSError, AttributeError):  # Windows has no owners
                    os.chown(draft, old.st_uid, old.st_gid)
                draft.chmod(stat.S_IMODE(old.st_mode))
            file.write(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _overwrite(path: Path, data: bytes) -> None:
    """The file grows first, so that a full disk leaves it as it was."""
    size = path.stat().st_size
    _append(path, data[size:])
    with path.open("r+b") as file:
        file.write(data[:size])
        file.truncate(len(data))


def _append(path: Path, data: bytes) -> None:
    size = path.stat().st_size
    try:
        with path.open("ab") as file:
            file.write(data)
    except OSError:
        os.truncate(path, size)
        raise
