"""Follows a page of the manual from top to bottom, as a reader would, in the current folder.

As a script it follows the pages that it is given, with the `bnlc` installed beside its Python.
"""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path


def _run(*words):
    done = subprocess.run(words, capture_output=True, encoding="utf-8", timeout=120, check=False)
    return done.returncode, done.stdout, done.stderr


def _installed(*arguments):
    return _run(Path(sys.executable).with_name("bnlc"), *arguments)


def follow(page, bnlc=_installed):
    """A block whose first line is `// NAME.SUFFIX` is a file for the reader to save."""
    programs = {"bnlc": bnlc, "python": lambda *words: _run(sys.executable, *words)}
    names = {}
    for language, text in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if file := re.match(r"// (\w+\.\w+)\n", text):
            Path(file[1]).write_text(text, "utf-8")
        elif language == "pycon":
            session = doctest.DocTestParser().get_doctest(text, names, page.name, None, None)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS, verbose=False)
            assert runner.run(session, clear_globs=False).failed == 0
            names = session.globs
        elif language == "console":
            for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.M):
                program, *arguments = shlex.split(command)
                status, out, err = programs[program](*arguments)
                assert status == 0 or "error" in shown, err
                is_shown = doctest.OutputChecker().check_output(shown, err + out, doctest.ELLIPSIS)
                assert is_shown, f"{command}\n{err}{out}"


if __name__ == "__main__":
    for path in sys.argv[1:]:
        follow(Path(path))
