"""How a job is to be done. Every stage takes this one record, and reads what concerns it."""

from collections.abc import Callable, Collection
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from numbers import Real
from typing import Literal, get_args

from bnlc.support.errors import ArgumentError
from bnlc.support.limits import DEFAULT_MAX_MEMORY, DEFAULT_MAX_OPERATIONS, DEFAULT_MAX_SIZE

Style = Literal["if", "switch"]
Count = Literal["steps", "assignments", "guards", "iterations", "ticks"]
SamplingMethod = Literal["auto", "rejection", "weighting"]

Advance = Callable[[int], None]
Progress = Callable[[int, str], AbstractContextManager[Advance]]  # takes a total, and of what


def unwatched(total: int, plural: str) -> AbstractContextManager[Advance]:
    return nullcontext(lambda _: None)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Settings:
    """Each is the option of that name. Without a `style`, a program keeps its own."""

    style: Style | None = None
    count: Count = "steps"
    level: int = 0
    exact: bool = False
    max_size: int = DEFAULT_MAX_SIZE
    max_memory: int = DEFAULT_MAX_MEMORY
    max_operations: float = DEFAULT_MAX_OPERATIONS
    workers: int = 1
    scheduler: str | None = None
    progress: Progress = unwatched

    def __post_init__(self) -> None:
        require_choice("style", self.style, (*get_args(Style), None))
        require_choice("count", self.count, get_args(Count))
        require_choice("level", self.level, range(3))
        if not isinstance(self.max_memory, Real):
            raise ArgumentError(f"max_memory must be a number of bytes, not {self.max_memory!r}")
        if not self.max_operations > 0:
            raise ArgumentError(f"max_operations must be positive, not {self.max_operations}")
        if self.workers < 1:
            raise ArgumentError(f"workers must be 1 or more, not {self.workers}")
        if self.scheduler is not None and self.workers > 1:
            raise ArgumentError("give either workers or a scheduler")

    def for_a_worker(self) -> "Settings":
        """A worker hands nothing on, and has no terminal."""
        return replace(self, workers=1, scheduler=None, progress=unwatched)


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in list(choices):
        raise ArgumentError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")
