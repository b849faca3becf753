"""XML files, read an element at a time. No entity is expanded, and no other file or address is opened."""

import re
from collections.abc import Callable
from xml.parsers import expat

from traffic_ca.errors import InputError
from traffic_ca.io.files.text import Text

DEEPEST = 50  # elements within one another

_TAG = re.compile(r"<(?:[\w.-]+:)?([\w.-]+)([^<>]{0,2000})")


def root_element(head: str) -> tuple[str, str]:
    """The name of the outermost element of a text that is XML, and the text of its attributes."""
    at = head.find("<") if head.lstrip().startswith("<") else -1
    while at >= 0:
        if head.startswith("<!--", at):
            at = head.find("-->", at)
        elif tag := _TAG.match(head, at):
            return tag[1], tag[2]
        at = head.find("<", at + 1) if at >= 0 else at
    return "", ""


def walk(
    text: Text,
    start: Callable[[list[str], dict[str, str], int], None],
    end: Callable[[list[str], str], None],
) -> None:
    """Call `start(path, attributes, line)` and `end(path, content)` for each element.

    `path` has the names from the root down to the element, and `content` is its text after its last child.
    """
    parser = expat.ParserCreate()
    path: list[str] = []
    content: list[str] = []

    def opened(name: str, attributes: dict[str, str]) -> None:
        path.append(name)
        content.clear()
        if len(path) > DEEPEST:
            raise InputError(
                f"{text.name} line {parser.CurrentLineNumber} has elements nested over {DEEPEST} deep, "
                "the limit."
            )
        start(path, attributes, parser.CurrentLineNumber)

    def closed(_: str) -> None:
        end(path, "".join(content))
        content.clear()
        path.pop()

    def declared(*_: object) -> None:
        raise InputError(
            f"{text.name} line {parser.CurrentLineNumber} declares an XML entity or a default value. These "
            "are never expanded: write the values out."
        )

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    parser.CharacterDataHandler = content.append
    parser.EntityDeclHandler = declared
    parser.AttlistDeclHandler = lambda _element, _name, _kind, default, _: declared() if default else None
    try:
        for line, piece in text.pieces():
            parser.Parse(piece.lstrip(" \t") if line == 1 else piece, False)
        parser.Parse("", True)
    except expat.ExpatError as error:
        raise InputError(
            f"{text.name} line {error.lineno} is not valid XML ({expat.ErrorString(error.code)}). "
            "The file is damaged or cut short."
        ) from None
