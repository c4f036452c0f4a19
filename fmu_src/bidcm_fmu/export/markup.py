"""Small helpers for writing XML."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element

FMI_TYPES = {float: "Real", int: "Integer", bool: "Boolean"}


def literal(value: object) -> str:
    """A value as XML and Modelica write it. A real reads back as exactly the same number."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def add(parent: Element, tag: str, **attributes: object) -> Element:
    """A new child of `parent`. Attributes that are None are left out."""
    given = {name: literal(value) for name, value in attributes.items() if value is not None}
    return ElementTree.SubElement(parent, tag, given)


def document(root: Element) -> bytes:
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True) + b"\n"
