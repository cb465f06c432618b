"""Read XML from an untrusted file as a stream of events.

Entities are refused and nothing is fetched, so a file can neither blow up in memory nor reach outside itself.
"""

from collections.abc import Generator
from contextlib import closing
from typing import Any, NamedTuple

from mobility.files import limits
from mobility.files.member import Member


class XmlEvent(NamedTuple):
    """A start tag, an end tag or a comment."""

    kind: str
    """`start`, `end` or `comment`."""
    tag: str
    """The tag without its namespace; empty for a comment."""
    attributes: dict[str, str]
    """The element's attributes, at its start and at its end."""
    text: str
    """A comment's text, or at an `end` the stripped text since the last tag."""
    line: int


def xml_events(member: Member) -> Generator[XmlEvent, None, None]:
    """Yield every start tag, end tag and comment in order. No tree is built, so memory stays flat."""
    from defusedxml.common import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser, ParseError

    collector = _EventCollector(member)
    parser: Any = DefusedXMLParser(target=collector, encoding="utf-8")
    collector.expat = parser.parser
    started = False
    try:
        with closing(member.chunks()) as chunks:
            for chunk in chunks:
                if not started:
                    # XML allows no blank line above its declaration, but editors leave them.
                    collector.lines_above += chunk[: len(chunk) - len(chunk.lstrip())].count("\n")
                    chunk = chunk.lstrip()
                    started = bool(chunk)
                parser.feed(chunk.encode("utf-8", "backslashreplace"))
                yield from collector.events
                collector.events.clear()
        parser.close()
        yield from collector.events
    except DefusedXmlException:
        raise member.error(collector.line, "XML entities are not read; remove the <!DOCTYPE ...> block") from None
    except ParseError as cause:
        problem = f"broken XML ({str(cause).split(':')[0]}); correct the file or export it again"
        line, _ = cause.position
        raise member.error(line + collector.lines_above, problem) from None


def xml_root(member: Member) -> str | None:
    """Return the outermost tag without its namespace, or None if the file does not begin as XML."""
    if not member.start().lstrip().startswith("<"):
        return None
    with closing(xml_events(member)) as events:
        return next((event.tag for event in events if event.kind == "start"), None)


class _EventCollector:
    """The parser's target. It turns the parser's calls into `events`, which the caller empties after each chunk."""

    def __init__(self, member: Member) -> None:
        self.events: list[XmlEvent] = []
        self.expat: Any = None
        self.lines_above = 0
        """Blank lines at the top of the file, which the parser never saw."""
        self._member = member
        self._open: list[dict[str, str]] = []  # the attributes of each element that is still open
        self._text: list[str] = []

    @property
    def line(self) -> int:
        """The line of the file that the parser has reached."""
        return int(self.expat.CurrentLineNumber) + self.lines_above

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self._open) >= limits.MAX_XML_DEPTH:
            raise self._member.error(self.line, f"XML nested over {limits.MAX_XML_DEPTH} deep; check the file")
        self._open.append(attributes)
        self._text.clear()
        self.events.append(XmlEvent("start", tag.rpartition("}")[2], attributes, "", self.line))

    def end(self, tag: str) -> None:
        text = "".join(self._text).strip()
        self._text.clear()
        self.events.append(XmlEvent("end", tag.rpartition("}")[2], self._open.pop(), text, self.line))

    def data(self, text: str) -> None:
        self._text.append(text)

    def comment(self, text: str) -> None:
        self.events.append(XmlEvent("comment", "", {}, text, self.line))

    def close(self) -> None:
        """The parser calls this last; every event has been collected by then."""
