"""XML that can name no entity, file or address."""

import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from domain.errors import Malformed, TooLarge
from formats.wire.jsontext import MAX_FILE_BYTES, check_size, decode_text, encoding_of
from formats.wording import show

MAX_ELEMENTS = 2_000_000
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.:-]{1,40})["']""")


def parse_xml(data: bytes) -> Element:
    """The root element, with the namespace taken off every tag."""
    check_size(data, MAX_FILE_BYTES)
    text = _text_of(data).lstrip().rstrip("\x1a\0")
    if text.count("<") - text.count("</") > MAX_ELEMENTS:
        raise TooLarge("TooLarge", f"the XML has over {MAX_ELEMENTS:,} elements")
    try:
        root: Element = ElementTree.fromstring(text)
    except DefusedXmlException:
        raise Malformed("BadXml", "the XML declares an entity, which is not allowed") from None
    except (ParseError, ValueError) as error:
        raise Malformed("BadXml", f"not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _text_of(data: bytes) -> str:
    """The bytes outrank the declaration, which an editor leaves as it was when it saves."""
    declared = _DECLARED.match(data)
    try:
        return decode_text(data)
    except Malformed:
        if not declared or encoding_of(data) != "utf-8" or declared[1].lower() == b"utf-8":
            raise
    try:
        return data.decode(declared[1].decode())
    except (LookupError, ValueError):
        cause = f"the XML is not in {show(declared[1].decode())}, as it says; save it as UTF-8"
        raise Malformed("BadEncoding", cause) from None
