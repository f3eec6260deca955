"""Define the recipe, a frozen, JSON-serialisable description of an analysis."""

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
_MAX_LINK_BYTES = 1 << 20


def check_source(source: str | None) -> None:
    """Raise an InputError unless a user's choice of nights is "real", "demo" or None."""
    if source not in (None, "real", "demo"):
        raise InputError("Cohort", f"there is none called {source!r}", "Choose real or demo.")


class CohortFilter(FrozenModel):
    """A cohort filter says which nights an analysis takes."""

    source: Literal["auto", "real", "demo"] = "auto"
    """Real and synthetic nights never mix; "auto" takes the real ones if there are any."""
    people: tuple[str, ...] = ()
    """Only these people are taken. If it is empty, everyone is."""
    without: tuple[str, ...] = ()
    where: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """For any attribute, it lists the values of which a night must have one."""
    within: dict[str, tuple[float | None, float | None]] = Field(default_factory=dict)
    """For any numeric attribute or sleep measure, it gives the minimum and the maximum."""
    epoch_seconds: float | None = None


class Selector(FrozenModel):
    """Describe the method of feature selection, and how many features it keeps."""

    name: str = "none"
    count: int = Field(default=30, ge=1)
    whole: bool = False
    """This says whether the selector picks among the base features, each with its context copies."""
    tolerance: float | None = Field(default=None, ge=0, le=1)
    """If given, the selector keeps the fewest features that lose at most this much training-set kappa."""
    vikor: bool = False
    """This says whether VIKOR chooses how many of the `count` to keep, from the training set alone."""
    prune: bool = False
    """This says whether near-identical features are first reduced to the cheapest."""
    scored_by: str = "quick-lda"
    """This is the classifier that wrappers and VIKOR judge by."""


class Classifier(FrozenModel):
    name: str = "lda"
    options: dict[str, Option] = Field(default_factory=dict)


class Protocol(FrozenModel):
    """Describe how cross-validation splits the cohort into training and test sets."""

    name: Literal["loso", "grouped-k-fold", "transfer", "set-aside", "epoch-k-fold", "epoch-split"] = "loso"
    folds: int = Field(default=10, ge=2)
    by: GroupingAttribute = "cohort"
    test: tuple[str, ...] = ()
    """This is the test set: values of `by` for "transfer", and people for "set-aside"."""

    @property
    def is_optimistic(self) -> bool:
        """Return whether one person's epochs fall into both sets, which overstates agreement."""
        return self.name.startswith("epoch")

    @property
    def is_final_test(self) -> bool:
        return self.name == "set-aside"


class Recipe(FrozenModel):
    """Hold every choice of an analysis, from the cohort to the protocol.

    docs/recipes.md explains each field.
    """

    name: str = "custom"
    task: str = "five-stage"
    cohort: CohortFilter = CohortFilter()
    channels: tuple[str, ...] = ("EEG",)
    """These are names or kinds of channel.

    Each "EEG", "EOG" or "EMG" is the cohort's next best of that kind. An empty tuple means all channels.
    """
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
    """This says whether the classifier trains on equally many epochs of each class."""
    hmm: bool = False
    calibrate: bool = False
    with_starter: bool = False
    """This says whether the pretrained starter's probabilities are blended with the classifier's."""
    protocol: Protocol = Protocol()
    seed: int = Field(default=0, ge=0, lt=2**31)

    @classmethod
    def parse(cls, content: str | dict[str, Any], source: object = "Recipe") -> Self:
        """Return the recipe in a JSON text or a dict. `source` is what an error calls it."""
        try:
            if isinstance(content, str):
                return cls.model_validate_json(content)
            return cls.model_validate(content)
        except ValidationError as error:
            remedy = "Correct it; docs/recipes.md lists the fields."
            raise InputError(source, _first_mistake(error), remedy) from None

    def changed(self, **changes: Any) -> Self:
        """Return a copy with some fields replaced. A dict for a nested part replaces only its keys."""
        content = self.model_dump()
        for name, value in changes.items():
            if isinstance(getattr(self, name, None), FrozenModel) and isinstance(value, dict):
                content[name] |= value
            else:
                content[name] = value
        return self.parse(content)

    def to_json(self) -> str:
        return self.model_dump_json(indent=2)

    @property
    def fingerprint(self) -> str:
        """Return a hash of every field but the name."""
        return hashlib.sha256(self.model_dump_json(exclude={"name"}).encode()).hexdigest()[:16]

    def to_link(self) -> str:
        """Return the recipe compressed for a URL."""
        packed = zlib.compress(self.model_dump_json(exclude_defaults=True).encode(), 9)
        return base64.urlsafe_b64encode(packed).decode().rstrip("=")

    @classmethod
    def from_link(cls, text: str) -> Self:
        try:
            packed = base64.urlsafe_b64decode(text + "==")
            content = json.loads(zlib.decompressobj().decompress(packed, _MAX_LINK_BYTES))
        except (ValueError, zlib.error):
            raise InputError(
                "This link", "its recipe is cut off or damaged", "Ask for the link again."
            ) from None
        return cls.parse(content, "This link")


def _first_mistake(error: ValidationError) -> str:
    """Return the first invalid field, and what is wrong with it."""
    first = error.errors()[0]
    path = first["loc"]
    message = first["msg"]
    if path[:2] == ("classifier", "options") and len(path) > 3:  # pydantic blames the union's first type
        path = path[:3]
        message = "Input should be a finite number, a word, true or false"
    if not path:
        return message
    return f"{'.'.join(map(str, path))}: {message}"
