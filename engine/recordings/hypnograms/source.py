"""Decode a hypnogram file once, for all the readers that may want it."""

import json
import re
from collections.abc import Iterator
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from engine.recordings import limits
from engine.recordings.tables import decode_text, is_spreadsheet
from engine.support.errors import InputError

_HEAD_BYTES = 8192


class HypnogramFile:
    """Give a file's content as bytes, text, XML or JSON.

    Each form is parsed when a reader first asks for it.
    """

    def __init__(self, path: Path) -> None:
        limits.check_table_size(path)
        self.path = path

    @cached_property
    def content(self) -> bytes:
        return self.path.read_bytes()

    @cached_property
    def text(self) -> str:
        """Return the text with Unix line ends, or "" for a spreadsheet or another binary file."""
        if is_spreadsheet(self.path):
            return ""
        try:
            text = decode_text(self.content, self.path)
        except InputError:
            return ""
        if not (_looks_like_xml(text) or _looks_like_json(text)):  # These need many lines for one row.
            limits.check_text_size(self.path, text)
        return text

    @cached_property
    def head(self) -> str:
        """Return the start of its text, which is enough to recognise a format."""
        return self.text[:_HEAD_BYTES].lstrip()

    @cached_property
    def xml(self) -> Element | None:
        """Return the root element, or None if the file is not XML."""
        if not _looks_like_xml(self.text):
            return None
        limits.check_cell_count(self.path, self.text.count("<"))
        try:
            root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", "", self.text))
        except DefusedXmlException:
            raise InputError(
                self.path, "it declares XML entities, which are refused", "Export it again without them."
            ) from None
        except ParseError as error:
            raise InputError(self.path, f"its XML is damaged ({error})", "Export it again.") from None
        limits.check_row_count(self.path, max(map(len, root.iter())))
        return root

    @cached_property
    def json(self) -> Any:
        """Return the parsed value, or None if the file is not JSON."""
        if not _looks_like_json(self.text):
            return None
        limits.check_cell_count(self.path, sum(map(self.text.count, ",[{")))
        try:
            content = json.loads(self.text)
        except (ValueError, RecursionError) as error:
            raise InputError(self.path, f"its JSON is damaged ({error})", "Export it again.") from None
        limits.check_row_count(self.path, _most_entries(content))
        return content


def _looks_like_xml(text: str) -> bool:
    return text[:_HEAD_BYTES].lstrip().startswith("<")


def _looks_like_json(text: str) -> bool:
    head = text[:_HEAD_BYTES].lstrip()
    return head.startswith("{") or (head.startswith("[") and text.rstrip().endswith("]"))


def _most_entries(content: Any) -> int:
    """Return the length of the longest list or object anywhere in a JSON value."""
    most = 0
    pending = [content]
    while pending:
        value = pending.pop()
        most = max(most, len(value))
        entries = value.values() if isinstance(value, dict) else value
        pending += [entry for entry in entries if isinstance(entry, list | dict)]
    return most


def tag_of(element: Element) -> str:
    """Return the element's tag in lower case and without its namespace."""
    return _local_name(element.tag)


@lru_cache(maxsize=1024)
def _local_name(tag: str) -> str:
    return tag.rpartition("}")[2].lower()


def elements_named(root: Element, *tags: str) -> Iterator[Element]:
    return (element for element in root.iter() if _local_name(element.tag) in tags)


def fields_of(element: Element) -> dict[str, str]:
    """Return the element's attributes and its children's texts, by their names in lower case."""
    children = {tag_of(child): (child.text or "").strip() for child in element}
    return {name.lower(): value for name, value in element.attrib.items()} | children
