"""A lisaXML document as a tree. No DTD is fetched and no entity is expanded."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from ptemri.errors import InputError
from ptemri.store.readers.recording import Quantity, check_room
from ptemri.store.text import MAX_DEPTH, encoding_of, open_text

MAX_BYTES = 2**31 - 1
MAX_ELEMENTS = 200_000


class _Builder(TreeBuilder):
    """Puts tags and attribute names in lower case, and stops at the limits."""

    depth = count = 0

    def start(self, tag: str, attributes: dict[str, str]) -> Element:  # type: ignore[override]
        self.depth, self.count = self.depth + 1, self.count + 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"XML elements are nested more than {MAX_DEPTH} deep")
        if self.count > MAX_ELEMENTS:
            raise InputError(f"there are more than {MAX_ELEMENTS} XML elements")
        lower = {key.lower(): value.strip() for key, value in attributes.items()}
        return super().start(tag.rpartition("}")[2].lower(), lower)

    def end(self, tag: str) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2].lower())


def is_xml(start: bytes) -> bool:
    """Whether a file with these first bytes is XML."""
    return start.decode(encoding_of(start), "replace").lstrip().startswith("<")


def read_document(path: Path) -> Element:
    """The root element."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError("the XML is over the limit of 2 GiB; store the samples as a binary stream")
    check_room(2 * path.stat().st_size)  # the text is held in pieces, and then joined
    parser = DefusedXMLParser(target=_Builder())
    try:
        with open_text(path) as file:
            # The text is already decoded, whatever its declaration says.
            parser.feed(re.sub(r"\A\s*(<\?xml\s[^>]*\?>)?", "", file.read(2**16)))
            while block := file.read(2**22):
                parser.feed(block)
        root = parser.close()
    except DefusedXmlException as error:
        raise InputError("the XML defines entities, which are never expanded") from error
    except ParseError as error:
        raise InputError(f"the XML is truncated or malformed: {error}") from error
    if root.tag != "xsil":
        raise InputError(f"this XML is not lisaXML: its root is <{root.tag[:40]}>, not <XSIL>")
    return root


def blocks(element: Element, kind: str) -> list[Element]:
    """The XSIL elements of one Type, at any depth."""
    return [block for block in element.iter("xsil") if block.get("type", "").lower() == kind.lower()]


def parameters_of(block: Element) -> dict[str, Quantity]:
    """A block's own Params, by their names in lower case."""
    found: dict[str, Quantity] = {}
    for item in block.findall("param"):
        name = item.get("name", "").lower()
        quantity = Quantity((item.text or "").strip(), item.get("unit") or item.get("type") or "")
        if found.setdefault(name, quantity) != quantity:
            raise InputError(f"{item.get('name')} is given twice, with different values")
    return found
