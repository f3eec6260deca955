"""Define notices: notes, warnings and reported changes, as sentences for users with a code for programs.

Branch on `notice.code` and never on the wording, which may change in any release.
"""

import re
from enum import StrEnum, auto
from typing import Any, Self


class Code(StrEnum):
    """A code names the kind of situation that a notice reports.

    The values are stored, so do not rename a member.
    """

    # Reading files
    FILE_SKIPPED = auto()
    """A file or folder was not used."""
    CONTENT_SKIPPED = auto()
    """Some rows, cells or annotations of a file were not used."""
    INCOMPLETE_FILE = auto()
    """A file has gaps, or holds more or less than its header states."""
    ASSUMED_READING = auto()
    """A file can be read in several ways, and one was chosen."""
    SOURCE_MISSING = auto()
    """The file behind a stored night or scoring was moved, changed or deleted."""

    # Signals
    CHANNEL_MAPPING = auto()
    """A channel's name or kind was guessed, or a given label matches no signal."""
    AMPLITUDE_UNIT = auto()
    """A channel's unit is unknown, assumed or implausible."""
    SIGNAL_QUALITY = auto()

    # Hypnograms
    NO_HYPNOGRAM = auto()
    ALIGNMENT = auto()
    """A hypnogram was moved, cut or converted to fit the night's epochs."""
    EPOCHS_UNSCORED = auto()
    PARTLY_SCORED = auto()
    """So much of a night has no stage that its measures do not describe the whole."""
    COARSE_STAGES = auto()
    """A scoring distinguishes fewer than five stages."""
    IMPLAUSIBLE_HYPNOGRAM = auto()
    """The stages do not look like sleep, or do not fit the signal."""
    MODEL_LABELS = auto()
    """Some labels come from a model and not from a person."""
    LIGHTS_UNKNOWN = auto()

    # Nights and people
    IDENTITY = auto()
    """A night's name, its hypnogram or its person was inferred, and may be wrong."""
    DUPLICATE = auto()
    NO_SUBJECT_ROW = auto()
    FACT_CHANGED = auto()
    """A stored fact was replaced."""
    FACT_CONFLICT = auto()
    """Sources disagree about a fact, and one of the values was kept."""
    DELETION_INCOMPLETE = auto()

    # Analyses
    UNMATCHED_PATTERN = auto()
    """An entry of a recipe names no feature, channel or person."""
    OUT_OF_DATE = auto()
    SYNTHETIC = auto()
    EXCLUDED = auto()
    """Some people, nights, epochs or features were left out."""
    CHANNELS_DIFFER = auto()
    """Other channels were used than the recipe or the model asks for."""
    SMALL_SAMPLE = auto()
    OPTIMISTIC = auto()
    """Agreement is overestimated, because the test data were not independent."""
    METHOD = auto()
    """A detail of the method affects how the result should be read."""

    # Automatic scoring
    SEEN_IN_TRAINING = auto()
    UNLIKE_TRAINING = auto()
    """The night differs from those that the model was trained on."""
    INFLUENTIAL_EPOCH = auto()
    """A sleep measure depends on one uncertain epoch."""

    UNCODED = auto()
    """The notice was stored by a release that had no codes."""

    @property
    def is_prominent(self) -> bool:
        """Return whether pages show the notice as a warning above the result, not as a caption below it."""
        return self in (Code.UNMATCHED_PATTERN, Code.OUT_OF_DATE)


_STORED_FORM = re.compile(r"(?P<text>.*) \[(?P<code>[a-z_]+)\]", re.DOTALL)

# Releases d8bade0 and 4acb46a stored only the text. These are their words, whatever the wording is today.
_RELEASED_OPENINGS = {
    "Matches nothing: ": Code.UNMATCHED_PATTERN,
    "Out of date: since it was made, ": Code.OUT_OF_DATE,
    "Synthetic data: these figures say nothing about real sleep.": Code.SYNTHETIC,
}
_RELEASED_UNIT_ADVICE = " or with --unit."  # A page never names a flag.


class Notice(str):
    """A notice is a string with a `code`. It compares, joins and prints as its text alone.

    String operations return plain text, so use `about` to put a name before it. The store and pydantic's
    JSON hold the form that `to_stored` gives, whereas `json.dumps` writes only the text.
    """

    code: Code

    def __new__(cls, code: Code, text: str) -> Self:
        notice = super().__new__(cls, text)
        notice.code = code
        return notice

    def __reduce__(self) -> tuple[type[Self], tuple[Code, str]]:
        return type(self), (self.code, str(self))

    def about(self, name: str) -> "Notice":
        """Return this notice prefixed with the name of the file, night or person that it concerns."""
        return Notice(self.code, f"{name}: {self}")

    def to_stored(self) -> str:
        """Return the text followed by the code in square brackets, to fit a column of strings."""
        return f"{self} [{self.code}]"

    @classmethod
    def from_stored(cls, stored: str) -> "Notice":
        """Parse the result of `to_stored`, or the bare text that a release without codes stored."""
        if match := _STORED_FORM.fullmatch(stored):
            # A later release may have added a code.
            code = Code.__members__.get(match["code"].upper(), Code.UNCODED)
            return cls(code, match["text"])
        stored = stored.replace(_RELEASED_UNIT_ADVICE, ".")
        for opening, code in _RELEASED_OPENINGS.items():
            if stored.startswith(opening):
                return cls(code, stored)
        return cls(Code.UNCODED, stored)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        from pydantic_core import core_schema  # Commands that only read a file never load pydantic.

        def validate(value: object, as_string: core_schema.ValidatorFunctionWrapHandler) -> Notice:
            return value if isinstance(value, Notice) else cls.from_stored(as_string(value))

        return core_schema.no_info_wrap_validator_function(
            validate,
            core_schema.str_schema(),
            serialization=core_schema.plain_serializer_function_ser_schema(cls.to_stored, when_used="json"),
        )


SYNTHETIC_NOTE = Notice(Code.SYNTHETIC, "Synthetic data: these figures say nothing about real sleep.")
