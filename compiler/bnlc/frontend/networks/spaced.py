"""Names with spaces in a list that only spaces separate, as bnlearn writes them in .net."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence


class SpacedNames:
    """The declared names, for looking them up in a list of words."""

    def __init__(self, names: Iterable[str]) -> None:
        self._by_first_word: dict[str, list[list[str]]] = defaultdict(list)
        for words in map(str.split, names):
            self._by_first_word[words[0]].append(words)

    def readings(self, words: Sequence[str]) -> Iterator[list[str]]:
        """Each way to cut the words into known names."""
        # Worked out from the end, so that no cut that is tried leads nowhere.
        cuts: dict[int, list[int]] = {len(words): []}
        for start in reversed(range(len(words))):
            ends = [
                end
                for name in self._by_first_word.get(words[start], ())
                if (end := start + len(name)) in cuts and list(words[start:end]) == name
            ]
            if ends:
                cuts[start] = ends
        pending: list[tuple[int, list[str]]] = [(0, [])] if 0 in cuts else []
        while pending:
            start, names = pending.pop()
            if start == len(words):
                yield names
            pending += [(end, [*names, " ".join(words[start:end])]) for end in cuts[start]]
