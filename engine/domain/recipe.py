"""A frozen, JSON-serialisable description of an analysis."""

import base64
import hashlib
import json
import zlib
from typing import Any, Literal, Self

from pydantic import Field, ValidationError

from engine.domain.attributes import GroupingAttribute
from engine.domain.feature_settings import Context, FrozenModel, Preprocessing
from engine.support.errors import InputError

Option = bool | int | float | str
_LONGEST_LINK_BYTES = 1 << 20


class CohortFilter(FrozenModel):
    source: Literal["auto", "real", "demo"] = "auto"
    """Real and synthetic nights never mix; "auto" takes the real ones if there are any."""
    people: tuple[str, ...] = ()
    without: tuple[str, ...] = ()
    where: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """The values of any attribute that a night must have one of."""
    within: dict[str, tuple[float | None, float | None]] = Field(default_factory=dict)
    """The least and the most of any numeric attribute or sleep measure."""
    epoch_seconds: float | None = None


class Selector(FrozenModel):
    name: str = "none"
    count: int = Field(default=30, ge=1)
    whole: bool = False
    """Selects among the base features, each of which brings its context copies."""
    tolerance: float | None = Field(default=None, ge=0, le=1)
    """In place of `count`: the fewest that lose no more kappa than this among the training people."""
    vikor: bool = False
    """Lets VIKOR choose how many of the `count` to keep, from the training people alone."""
    prune: bool = False
    """First removes near-identical features, keeping the cheapest."""
    scored_by: str = "quick-lda"
    """The classifier that wrappers and VIKOR judge by."""


class Classifier(FrozenModel):
    name: str = "lda"
    options: dict[str, Option] = Field(default_factory=dict)


class Protocol(FrozenModel):
    name: Literal["loso", "grouped-k-fold", "transfer", "set-aside", "epoch-k-fold", "epoch-split"] = "loso"
    folds: int = Field(default=10, ge=2)
    by: GroupingAttribute = "cohort"
    test: tuple[str, ...] = ()
    """Who is tested: values of `by` for "transfer", people for "set-aside"."""

    @property
    def is_optimistic(self) -> bool:
        return self.name.startswith("epoch")


class Recipe(FrozenModel):
    name: str = "custom"
    task: str = "five-stage"
    cohort: CohortFilter = CohortFilter()
    channels: tuple[str, ...] = ("EEG",)
    """Names, or kinds: each "EEG", "EOG" or "EMG" is the cohort's next best of that kind. Empty: all."""
    families: tuple[str, ...] = ("core",)
    keep: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()
    preprocessing: Preprocessing = Preprocessing()
    feature_transforms: dict[str, str] = Field(default_factory=dict)
    context: Context = Context()
    transform: str = "none"
    scaling: str = "z-score"
    selector: Selector = Selector()
    classifier: Classifier = Classifier()
    balance: bool = False
    """Trains on equally many epochs of each class."""
    hmm: bool = False
    calibrate: bool = False
    with_starter: bool = False
    """Joins the pretrained starter's opinion with the classifier's."""
    protocol: Protocol = Protocol()
    seed: int = Field(default=0, ge=0, lt=2**31)

    @classmethod
    def parse(cls, content: str | dict[str, Any], source: object = "Recipe") -> Self:
        try:
            return (
                cls.model_validate_json(content) if isinstance(content, str) else cls.model_validate(content)
            )
        except ValidationError as error:
            first = error.errors()[0]
            place, message = first["loc"], first["msg"]
            if place[:2] == ("classifier", "options") and len(place) > 3:  # pydantic blames the first type
                place, message = place[:3], "Input should be a finite number, a word, true or false"
            cause = f"{'.'.join(map(str, place))}: {message}" if place else message
            raise InputError(source, cause, "Correct it; docs/recipes.md lists the fields.") from None

    def changed(self, **changes: Any) -> Self:
        """A copy with some fields replaced; a dict for a nested part replaces only the keys it names."""
        content = self.model_dump()
        for name, value in changes.items():
            nested = isinstance(getattr(self, name, None), FrozenModel) and isinstance(value, dict)
            content[name] = content[name] | value if nested else value
        return self.parse(content)

    def to_json(self) -> str:
        return self.model_dump_json(indent=2)

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.model_dump_json(exclude={"name"}).encode()).hexdigest()[:16]

    def to_link(self) -> str:
        packed = zlib.compress(self.model_dump_json(exclude_defaults=True).encode(), 9)
        return base64.urlsafe_b64encode(packed).decode().rstrip("=")

    @classmethod
    def from_link(cls, text: str) -> Self:
        try:
            packed = base64.urlsafe_b64decode(text + "==")
            content = json.loads(zlib.decompressobj().decompress(packed, _LONGEST_LINK_BYTES))
        except (ValueError, zlib.error):
            raise InputError(
                "This link", "its recipe is cut off or damaged", "Ask for the link again."
            ) from None
        return cls.parse(content, "This link")
