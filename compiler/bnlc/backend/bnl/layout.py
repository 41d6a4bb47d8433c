"""Lines of output, with a program's comments put back between them."""

from bisect import bisect, bisect_left
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from bnlc.language.syntax import Comment

WIDTH = 100
INDENT = "  "


class Page:
    def __init__(self, comments: Iterable[Comment]) -> None:
        self._comments = deque(comments)
        self._starts = [span.start for _, span in self._comments if span]
        self._lines: list[str] = []
        self._indent = ""
        self._wants_gap = False
        self._ends_in_comment = True  # so nothing may be appended to the last line

    def text(self) -> str:
        return "".join(f"{line}\n" for line in self._lines)

    def write(self, line: str) -> None:
        if self._wants_gap and self._lines:
            self._lines.append("")
        self._lines.append(self._indent + line)
        self._wants_gap = self._ends_in_comment = False

    def append(self, text: str) -> None:
        self._lines[-1] += text

    def gap(self) -> None:
        """Asks for a blank line before whatever is written next."""
        self._wants_gap = True

    @contextmanager
    def indented(self) -> Iterator[None]:
        outer = self._indent
        self._indent += INDENT
        yield
        self._indent = outer

    def write_list(self, opening: str, items: Sequence[str], joint: str, closing: str) -> None:
        """One line if that fits; otherwise the items fill indented lines between the brackets."""
        line = opening + f"{joint} ".join(items) + closing
        if len(self._indent + line) <= WIDTH or len(items) == 1:
            self.write(line)
            return
        self.write(opening)
        with self.indented():
            for index, item in enumerate(items):
                piece = item + joint if index < len(items) - 1 else item
                if index and len(self._lines[-1]) + len(piece) < WIDTH:
                    self.append(f" {piece}")
                else:
                    self.write(piece)
        self.write(closing)

    def has_comment_between(self, start: int, end: int) -> bool:
        return bisect(self._starts, start) < bisect_left(self._starts, end)

    def _has_comment_before(self, position: int) -> bool:
        if not self._comments:
            return False
        span = self._comments[0].span
        return span is None or span.start < position

    def comments_before(self, position: int) -> None:
        """Writes the comments that stood before this place in the source."""
        while self._has_comment_before(position):
            text, span = self._comments.popleft()
            before, after = "", "\n\n"  # a generated comment stands apart
            if span is not None:
                before = span.source.text[span.start - span.column + 1 : span.start]
                after = span.source.text[span.end : span.end + WIDTH]
            if before.strip() and not self._ends_in_comment:
                self.append(f"  {text}")
            else:
                self.write(text)
                self._wants_gap = after.replace(" ", "").startswith("\n\n")
            self._ends_in_comment = True
