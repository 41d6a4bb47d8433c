"""XML as a tree of elements with spans.

The DTD is blanked out before the parser sees it. So no entity is defined, none is expanded, and
nothing outside the file is opened.
"""

import re
from collections.abc import Iterator
from xml.parsers import expat

from bnlc.support.errors import InputError, LimitError
from bnlc.support.limits import MAX_NESTING
from bnlc.support.source import Source, Span

# Real files get the declaration and comments wrong, and nothing in them is needed.
_IGNORED = re.compile(
    r"""(<!\[CDATA\[.*?(?:\]\]>|\Z))|<!--.*?(?:-->|\Z)|<\?.*?(?:\?>|\Z)"""
    r"|<!-.*?(?:->|\Z)"  # a comment of pyAgrum 2.1 to 2.2.1
    r"""|<!DOCTYPE[^\[>]*+(?:\[(?:[^\]"'<]++|<!--.*?(?:-->|\Z)|<|"[^"]*+"?|'[^']*+'?)*\]?)?[^>]*+>?""",
    re.DOTALL | re.IGNORECASE,
)
_GAP = "\0"  # where a comment was; no XML text holds this character


class Element:
    """Tags and attribute names are in lower case, without namespace prefixes."""

    def __init__(self, tag: str, attributes: dict[str, str], span: Span) -> None:
        self.tag = tag
        self.attributes = attributes
        self.span = span
        self.children: list[Element] = []
        self.pieces: list[str] = []

    @property
    def text(self) -> str:
        return "".join(self.pieces).replace(_GAP, "").strip()

    def text_of_list(self, count: int) -> str:
        """Here a comment separates entries as a space does, if that makes `count` of them."""
        if _GAP in self.pieces:
            apart = "".join(self.pieces).replace(_GAP, " ")
            if len(re.findall(r"[^\s,|]+", apart)) == count:
                return apart
        return self.text

    def all(self, *tags: str) -> list["Element"]:
        return [child for child in self.children if child.tag in tags]

    def one(self, *tags: str) -> "Element":
        found = self.all(*tags)
        if len(found) != 1:
            cause = f"this element has {len(found)} <{tags[0]}> elements"
            raise InputError.at(self.span, cause, "give it exactly one")
        return found[0]

    def attribute(self, name: str) -> str:
        if name not in self.attributes:
            raise InputError.at(self.span, f"this element has no attribute '{name}'", "add it")
        return self.attributes[name].strip()

    def descendants(self, tag: str) -> Iterator["Element"]:
        """This element too, if it has the tag."""
        if self.tag == tag:
            yield self
        for child in self.children:
            yield from child.descendants(tag)


def read_xml(source: Source) -> Element:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    stack = [Element("", {}, source.whole())]
    plain = Source(source.name, _IGNORED.sub(_blanked, source.text))

    def position(line: int, column: int) -> int:
        starts = plain.line_starts
        return min(starts[min(line, len(starts)) - 1] + column, len(source.text))

    def start(tag: str, attributes: dict[str, str]) -> None:
        here = position(parser.CurrentLineNumber, parser.CurrentColumnNumber)
        span = Span(source, here, here + len(tag) + 1)
        if len(stack) > MAX_NESTING:
            cause = f"elements are nested more than {MAX_NESTING} levels deep"
            raise LimitError.at(span, cause, "check that this is the right file")
        named = {_plain(name): value for name, value in attributes.items()}
        stack[-1].children.append(Element(_plain(tag), named, span))
        stack.append(stack[-1].children[-1])

    def end(_: str) -> None:
        element = stack.pop()
        here = position(parser.CurrentLineNumber, parser.CurrentColumnNumber)
        element.span = element.span._replace(end=max(here, element.span.end))

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = lambda text: stack[-1].pieces.append(text)
    parser.ProcessingInstructionHandler = lambda *_: stack[-1].pieces.append(_GAP)
    try:
        parser.Parse(plain.text.encode("utf-8", "replace"), True)
    except expat.ExpatError as error:
        here, cause = position(error.lineno, error.offset), expat.ErrorString(error.code)
        remedy = "write & as &amp; and < as &lt;, and close every element"
        if "entity" in cause:
            remedy = "entities are never expanded; write the text out"
        raise InputError.at(Span(source, here, here + 1), f"invalid XML: {cause}", remedy) from None
    return stack[0].children[0]


def _plain(name: str) -> str:
    return name.rpartition(":")[2].lower()


def _blanked(match: re.Match[str]) -> str:
    """An empty instruction of the same length, which keeps every offset and adds no text."""
    padding = len(match[0]) - len("<?_?>")
    return match[1] or (f"<?_{' ' * padding}?>" if padding >= 0 else " " * len(match[0]))
