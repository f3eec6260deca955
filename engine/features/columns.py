"""Define a column of the feature table, which is one feature of one channel or of a pair of channels."""

from dataclasses import dataclass
from functools import cached_property

from engine.domain.channel_kinds import CHANNEL_KINDS
from engine.features.families import FAMILIES
from engine.features.family import Family, Feature


@dataclass(frozen=True, eq=False)
class Column:
    """A column is a feature of the named channels. `kind` is theirs, such as "EEG" or "EEG+EOG"."""

    channels: tuple[str, ...]
    kind: str
    family: Family
    feature: Feature

    @cached_property
    def channel(self) -> str:
        return " & ".join(self.channels)

    @cached_property
    def feature_key(self) -> str:
        return f"{self.family.name}.{self.feature.name}"

    @cached_property
    def type_key(self) -> str:
        return f"{self.family.name}:{self.feature.type}"

    @cached_property
    def key(self) -> str:
        return f"{self.channel}/{self.feature_key}"

    @property
    def label(self) -> str:
        return f"{self.feature.label}, {self.channel}"

    @property
    def type_label(self) -> str:
        return self.family.types.get(self.feature.type, self.feature.label)

    @property
    def unit_label(self) -> str:
        return self.feature.unit or "no unit"

    @property
    def meaning(self) -> str:
        """Return a sentence on what the feature measures in this kind of channel."""
        if self.feature.band_hz is None:
            return self.feature.meaning
        low, high = self.feature.band_hz
        first_kind = CHANNEL_KINDS[self.kind.partition("+")[0]]
        return self.feature.meaning.format(
            band=f"{low:g}-{high:g} Hz", contents=first_kind.contents_at((low + high) / 2)
        )

    @cached_property
    def patterns(self) -> frozenset[str]:
        """Return every entry of a recipe's `keep`, `drop` or `feature_transforms` that names this column."""
        features = (self.family.name, self.type_key, self.feature_key)
        patterns = set(features)
        for scope in (self.channel, self.kind):
            patterns.update(f"{scope}/{feature}" for feature in features)
        patterns.update(f"{name}/" for name in (*self.channels, self.kind))
        return frozenset(patterns)

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle a column by name for Dask workers, as its family holds functions."""
        return column_named, (self.channels, self.kind, self.family.name, self.feature.name)


def column_named(channels: tuple[str, ...], kind: str, family_name: str, feature_name: str) -> Column:
    """Return the column with these names, or raise a KeyError."""
    family = FAMILIES[family_name]
    features = {feature.name: feature for feature in family.features(kind)}
    return Column(channels, kind, family, features[feature_name])
