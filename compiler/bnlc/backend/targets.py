"""The languages that a program can be written in."""

from collections.abc import Sequence
from importlib import import_module
from typing import NamedTuple, Protocol, cast

from bnlc.language import syntax as ast


class Target(NamedTuple):
    """A sampler's `module` is a `SamplerModule`, and is imported only if it is needed."""

    suffixes: tuple[str, ...]
    module: str | None = None


TARGETS = {
    "bnl": Target((".bnl", ".pgcl", "")),
    "python": Target((".py",), "python"),
    "java": Target((".java",), "java"),
}


class SamplerModule(Protocol):
    REMEDY: str  # for a sampler that does not run

    def source(self, program: ast.Program, header: Sequence[str], warning: str, name: str) -> str:
        """A file that starts with the comments in `header`, and prints any `warning` when run.

        `name` is for a language in which a sampler needs one.
        """

    def launcher(self) -> list[str]:
        """The command that runs a source file."""


def sampler_module(target: str) -> SamplerModule:
    return cast(SamplerModule, import_module(f"bnlc.backend.sampler.{TARGETS[target].module}"))
