"""Where parser tables are kept, which take longer to build than a small job takes to run.

They are a pickle, and loading one runs code. So they are kept only where nobody else can put one.
"""

import os
import stat
from pathlib import Path


def private_cache_file(name: str) -> Path | None:
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "bnlc"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        file = folder.resolve() / name
        return file if os.access(folder, os.W_OK) and _is_private(file) else None
    except (OSError, RuntimeError):
        return None


def _is_private(file: Path) -> bool:
    if not hasattr(os, "getuid"):  # Windows, where modes say nothing and a profile is private
        return file.is_relative_to(Path.home().resolve())
    user, folder, above = os.getuid(), file.parent.stat(), file.parent.parent.stat()
    if folder.st_uid != user or folder.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        return False
    # Whoever may rename the folder can put another in its place.
    is_open = above.st_mode & stat.S_IWOTH and not above.st_mode & stat.S_ISVTX
    if is_open or above.st_uid not in (user, 0):
        return False
    # The file may be left from a time when the folder was open.
    if not os.path.lexists(file):
        return True
    found = file.lstat()
    return found.st_uid == user and stat.S_ISREG(found.st_mode) and not found.st_mode & stat.S_IWOTH
