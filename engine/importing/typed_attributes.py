"""Read the attributes that a user typed, by the same rule as a table's, and change an attribute's type."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from engine.domain.attributes import STANDARD_ATTRIBUTES, attribute_label, level_key, type_name
from engine.domain.notices import Code, Notice
from engine.recordings.attribute_values import AttributeReader, KnownValues, is_placeholder, reader_for
from engine.recordings.attributes import matching_name
from engine.store.attributes import StoredAttribute
from engine.store.records import Fact, Person, Recording
from engine.store.workspace import Workspace
from engine.support.errors import InputError


@dataclass
class TypedAttributes:
    """Hold what a form makes of the attributes of a person or night."""

    facts: dict[str, Fact]
    conversions: list[AttributeReader] = field(default_factory=list)
    """These give the others' values of an attribute a new type or spelling."""
    notes: list[Notice] = field(default_factory=list)


def _values_of_others(stored: StoredAttribute | None, owner: Person | Recording) -> KnownValues:
    if stored is None:
        return KnownValues()
    if isinstance(owner, Person):
        known = stored.known_values(replaced_people=[owner.id])
    else:
        known = stored.known_values(replaced_nights=[owner.id])
    if known.values or known.is_chosen:
        return known
    return KnownValues()  # An attribute's only value may be corrected to one of the other type.


def _type_change_note(name: str, *, is_numeric: bool) -> Notice:
    return Notice(Code.FACT_CHANGED, f"The type of {name} changed to {type_name(is_numeric)}.")


def _read_text(
    typed: TypedAttributes, name: str, text: str, stored: StoredAttribute | None, owner: Person | Recording
) -> None:
    """Put the value of a changed text into `typed`, or refuse it."""
    reader = reader_for(name, [text], _values_of_others(stored, owner))
    label = attribute_label(name)
    old = owner.attributes.get(name)
    value = reader.read(text)
    if value is None and is_placeholder(text):
        typed.notes.append(
            Notice(Code.CONTENT_SKIPPED, f"{label} is empty, as {text!r} stands for no value.")
        )
    elif value is None and text:
        cause, remedy = reader.objection(text)
        raise InputError(label, f"{text!r} {cause}", remedy)
    elif isinstance(value, str) and value != text and name != "sex":
        if old and old.value == value:  # Only the spelling was edited, so it is meant for the whole group.
            reader.spellings[level_key(text)] = text
            typed.conversions.append(reader)
            typed.notes.append(
                Notice(Code.FACT_CHANGED, f"{label} {value!r} is spelled {text!r} for everyone.")
            )
            value = text
        else:
            typed.notes.append(
                Notice(Code.ASSUMED_READING, f"{text!r} joins the group {value!r} of {label}.")
            )
    if value is not None and stored and stored.is_numeric != reader.is_numeric:
        typed.conversions.append(reader)
        typed.notes.append(_type_change_note(name, is_numeric=reader.is_numeric))
    if old is None and value is None:
        return
    if old is None or old.value != value or old.original:
        typed.facts[name] = Fact(value=value, source="typed")


def read_typed(workspace: Workspace, owner: Person | Recording, texts: Mapping[str, str]) -> TypedAttributes:
    """Apply typed texts to the owner's attributes. An unchanged value keeps its source."""
    cohort = workspace.store.cohort
    stored = cohort.attributes()
    known_names = [*STANDARD_ATTRIBUTES, *cohort.attribute_names()]
    texts_by_name = {}
    for heading, text in texts.items():
        name = matching_name(heading, known_names) or " ".join(heading.split())
        texts_by_name[name] = " ".join(text.split())
    if nameless := texts_by_name.pop("", None):
        raise InputError(nameless, "this value has no attribute name", "Type a name for it.")
    typed = TypedAttributes(dict(owner.attributes))
    for name, text in texts_by_name.items():
        old = owner.attributes.get(name)
        if old is None or text != old.text:
            _read_text(typed, name, text, stored.get(name), owner)
    return typed


def _reader_of_type(attribute: StoredAttribute, *, is_numeric: bool) -> AttributeReader:
    return reader_for(attribute.name, attribute.texts, KnownValues(is_numeric, is_chosen=True))


def set_attribute_type(workspace: Workspace, name: str, *, is_numeric: bool) -> None:
    """Make an attribute numbers or text, whatever later tables hold. Changing it back loses nothing."""
    cohort = workspace.store.cohort
    with workspace.store.database.locked():
        attribute = cohort.attributes().get(name)
        if attribute is None:
            raise InputError(name, "nobody has this attribute", "Reload the page.")
        if name in STANDARD_ATTRIBUTES:
            raise InputError(attribute_label(name), "its type is fixed", "Choose another attribute.")
        reader = _reader_of_type(attribute, is_numeric=is_numeric)
        if is_numeric and all(reader.read(text) is None for text in attribute.texts):
            raise InputError(name, "none of its values is a number", "Leave it as text.")
        cohort.change_attribute_type(reader, is_chosen=True)


def adopt_types(workspace: Workspace, numeric_by_attribute: Mapping[str, bool]) -> list[Notice]:
    """Give stored attributes the types that an import found, unless a user chose theirs, and report it."""
    cohort = workspace.store.cohort
    changes = []
    with workspace.store.database.locked():
        for name, attribute in cohort.attributes().items():
            is_numeric = numeric_by_attribute.get(name, attribute.is_numeric)
            if is_numeric != attribute.is_numeric and not attribute.is_chosen:
                cohort.change_attribute_type(
                    _reader_of_type(attribute, is_numeric=is_numeric), is_chosen=False
                )
                changes.append(_type_change_note(name, is_numeric=is_numeric))
    return changes
