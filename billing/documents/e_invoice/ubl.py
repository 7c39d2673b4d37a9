"""Writing UBL 2.1 from nested pairs of a name and its content."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple
from xml.etree import ElementTree

SCHEMAS = "urn:oasis:names:specification:ubl:schema:xsd:"
NAMESPACES = {
    "xmlns": f"{SCHEMAS}Invoice-2",
    "xmlns:cac": f"{SCHEMAS}CommonAggregateComponents-2",
    "xmlns:cbc": f"{SCHEMAS}CommonBasicComponents-2",
}
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

# The content is a list of such pairs, a `Coded` or a plain value.
Node = tuple[str, Any]


class Coded(NamedTuple):
    """A value with the attribute that names its currency, unit or scheme."""

    value: object
    attribute: str
    code: str


def write_invoice(nodes: Iterable[Node]) -> bytes:
    root = ElementTree.Element("Invoice", NAMESPACES)
    _fill(root, nodes)
    ElementTree.indent(root)
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode").encode() + b"\n"


def _fill(parent: ElementTree.Element, nodes: Iterable[Node]) -> None:
    """Leaves out what is empty, which the rules forbid."""
    for name, content in nodes:
        if isinstance(content, list):
            _fill(element := ElementTree.Element(f"cac:{name}"), content)
        else:
            element = ElementTree.Element(f"cbc:{name}")
            if isinstance(content, Coded):
                element.set(content.attribute, content.code)
            value = content.value if isinstance(content, Coded) else content
            element.text = "" if value is None else NOT_IN_XML.sub(" ", str(value)).strip()
        if element.text or len(element):
            parent.append(element)
