"""A lisaXML document as a tree. No DTD is fetched and no entity is expanded."""

from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from ptemri.errors import InputError
from ptemri.store.readers.recording import Quantity, check_room
from ptemri.store.text import MAX_DEPTH, encoding_of, open_text

MAX_ELEMENTS = 200_000
_NOT_UNITS = ("double", "float", "real", "string")  # what a Type attribute may hold instead
_TOO_LARGE = f"the XML is nested more than {MAX_DEPTH} deep, or has more than {MAX_ELEMENTS} elements"


def is_xml(start: bytes) -> bool:
    """Whether a file with these first bytes is XML."""
    return start.decode(encoding_of(start), "replace").lstrip().startswith("<")


def read_document(path: Path) -> Element:
    """The root element. Tags and the names of attributes are put in lower case."""
    check_room(2 * path.stat().st_size)  # the text is held in pieces, and then joined
    depth = 0
    try:
        with open_text(path) as file, open_text(path) as ahead:
            file.read(ahead.read(4096).find("<"))  # XML allows no empty line above its declaration
            for count, (event, element) in enumerate(iterparse(file, ("start", "end"))):
                depth += 1 if event == "start" else -1
                if depth > MAX_DEPTH or count >= 2 * MAX_ELEMENTS:
                    raise InputError(_TOO_LARGE)
                if event == "end":
                    element.tag = element.tag.rpartition("}")[2].lower()
                    element.attrib = {key.lower(): value.strip() for key, value in element.attrib.items()}
    except DefusedXmlException as error:
        raise InputError("the XML defines entities, which are never expanded") from error
    except ParseError as error:
        raise InputError(f"the XML is truncated or malformed: {error}") from error
    if element.tag != "xsil":
        raise InputError(f"this XML is not lisaXML: its root is <{element.tag[:40]}>, not <XSIL>")
    return element


def blocks(element: Element, kind: str) -> list[Element]:
    """The XSIL elements of one Type, at any depth."""
    return [block for block in element.iter("xsil") if block.get("type", "").lower() == kind.lower()]


def parameters_of(block: Element) -> dict[str, Quantity]:
    """A block's own Params, by their names in lower case."""
    found: dict[str, Quantity] = {}
    for item in block.findall("param"):
        name, unit = item.get("name", "").lower(), item.get("unit") or item.get("type") or ""
        quantity = Quantity((item.text or "").strip(), "" if unit.lower() in _NOT_UNITS else unit)
        if found.setdefault(name, quantity) != quantity:
            raise InputError(f"{item.get('name')} is given twice, with different values")
    return found
