"""Prints the lowest versions that a pyproject.toml allows. Arguments: the file, then extras."""

import re
import sys
import tomllib
from pathlib import Path

path, *extras = sys.argv[1:]
project = tomllib.loads(Path(path).read_text("utf-8"))["project"]
for group in (project["dependencies"], *(project["optional-dependencies"][e] for e in extras)):
    for requirement in group:
        pinned, count = re.subn(r">=([\w.]+)[^;]*", r"==\1", requirement, count=1)
        if not count:
            sys.exit(f"{requirement} has no lower bound")
        print(pinned)
