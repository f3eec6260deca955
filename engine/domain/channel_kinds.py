"""Define the kinds of channel.

One entry in `CHANNEL_KINDS` adds a kind, and everything else derives from it.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

MICROVOLT = "µV"
OTHER = "other"
"""This is the kind of a signal that is not imported."""
SLOW_RATE_HZ = 50
"""A voltage that was recorded more slowly than this is an envelope, and not a waveform."""


class AmplitudeRange(NamedTuple):
    """Describe the plausible standard deviations of a signal that swings about zero.

    For a voltage the range must be narrower than the factor of 1000 between units, so that one unit fits.
    """

    lowest: float
    usual: float
    highest: float


class LevelRange(NamedTuple):
    """Describe the plausible values of a signal that is read as a level, such as a saturation or pulse rate.

    A level may stay constant for minutes. It is never filtered, and it is resampled by holding its values.
    """

    lowest: float
    highest: float


@dataclass(frozen=True, kw_only=True)
class ChannelKind:
    """Describe how a kind of channel is recognised, checked, analysed and drawn.

    Amplitudes are in its `unit`.
    """

    name: str
    """Stores, recipes and model files hold the name, so it never changes."""
    unit: str
    """A channel in µV is converted from any unit of voltage. Any other is read as its file holds it."""
    plausible: AmplitudeRange | LevelRange

    label_words: str
    """This regular expression finds the kind in a label.

    Write it in upper case, with spaces for punctuation.
    """
    bids_types: tuple[str, ...] = ()
    """These are the types that mean this kind in a BIDS channels.tsv, besides its name."""
    usual_name: str = ""
    """The kind's channel gets this name whatever the label. If this is empty, the label serves."""

    analysis_rate: int
    """Channels of this kind are resampled to this rate in Hz."""
    passband: Literal["band_hz", "emg_band_hz"] | tuple[float, float] | None = None
    """This names the field of `Preprocessing` that holds its band-pass filter, or a fixed band in Hz."""
    for_staging: bool = False
    """This says whether recipes and models may use the kind.

    Adding such a kind changes the recipes that use all channels.
    """
    band_contents: tuple[tuple[float, str], ...] = ()
    """This says what the kind's frequencies show, as rising upper edges in Hz.

    The meanings of features quote these.
    """

    display_order: int
    """Kinds are drawn from the top in rising order."""
    display_range: tuple[float, float]
    """These are the values at the two edges of its lane in the viewer, at a gain of 1."""
    display_band: tuple[float | None, float | None] = (None, None)
    """These are the viewer's default high-pass and low-pass filters in Hz."""
    may_be_inverted: bool = False
    """This says whether the viewer's setting "Negative up" applies to it."""

    @property
    def is_voltage(self) -> bool:
        return self.unit == MICROVOLT

    @property
    def is_level(self) -> bool:
        return isinstance(self.plausible, LevelRange)

    @property
    def amplitudes(self) -> AmplitudeRange:
        """Return the plausible standard deviations of a kind that is not a level."""
        assert isinstance(self.plausible, AmplitudeRange)
        return self.plausible

    def is_waveform(self, rate: float) -> bool:
        """Return whether a channel at this rate in Hz is filtered, as envelopes and levels are not."""
        is_envelope = self.is_voltage and is_slow(rate)
        return not (is_envelope or self.is_level)

    def contents_at(self, hz: float) -> str:
        """Return what a frequency shows in this kind of channel, such as "the spindles of N2"."""
        for upper_edge, contents in self.band_contents:
            if hz < upper_edge:
                return contents
        return "no named rhythm"


_RHYTHMS_ABOVE_DELTA = (
    (8, "the theta of N1 and REM"),
    (12, "the alpha of relaxed wake"),
    (16, "the spindles of N2"),
    (30, "the beta of wake and arousals"),
    (math.inf, "muscle activity, which is highest in wake"),
)

# The display bands of these four are those of the AASM manual.
EEG = ChannelKind(
    name="EEG",
    unit=MICROVOLT,
    plausible=AmplitudeRange(2, 20, 100),
    label_words=r"(?:FP|AF|FT|FC|TP|CP|PO|F|T|C|P|O)(?:Z|10|[1-9])",
    analysis_rate=100,
    passband="band_hz",
    for_staging=True,
    band_contents=((4, "the slow waves of N3 and the K-complexes of N2"), *_RHYTHMS_ABOVE_DELTA),
    display_order=20,
    display_range=(-75, 75),
    display_band=(0.3, 35),
    may_be_inverted=True,
)
EOG = ChannelKind(
    name="EOG",
    unit=MICROVOLT,
    plausible=AmplitudeRange(2, 25, 300),
    label_words=r"(?:EOG|EYES?|AUGEN?|OEIL|YEUX|OJOS?|OCCHIO|OCCHI|OLHOS?|OOG|OGA|OJE|OYE|OKO|SILMA)",
    bids_types=("HEOG", "VEOG"),
    analysis_rate=100,
    passband="band_hz",
    for_staging=True,
    band_contents=((4, "eye movements"), *_RHYTHMS_ABOVE_DELTA),
    display_order=10,
    display_range=(-100, 100),
    display_band=(0.3, 35),
    may_be_inverted=True,
)
EMG = ChannelKind(
    name="EMG",
    unit=MICROVOLT,
    plausible=AmplitudeRange(0.2, 4, 150),
    label_words=(
        r"(?:(?<!MA)CHIN|SUBM[A-Z]*|(?<![A-Z])(?:EMG|[LRC])?MENT[A-Z]*|KINN|M[YI]LO[A-Z]*|QUEIXO|BARBILLA"
        r"|\bKIN\b|\bHAKA\b|\bLEUKA\b)"
    ),
    usual_name="Chin EMG",
    analysis_rate=200,
    passband="emg_band_hz",
    for_staging=True,
    band_contents=((10, "movements"), (math.inf, "muscle tone, which is lowest in REM")),
    display_order=30,
    display_range=(-50, 50),
    display_band=(10, 100),
    may_be_inverted=True,
)
ECG = ChannelKind(
    name="ECG",
    unit=MICROVOLT,
    plausible=AmplitudeRange(10, 150, 3000),
    label_words=r"\bE[CK]G",
    bids_types=("EKG",),
    usual_name="ECG",
    analysis_rate=200,
    passband="band_hz",
    for_staging=True,
    display_order=40,
    display_range=(-1500, 1500),
    display_band=(0.3, 70),
    may_be_inverted=False,  # The R wave points up, whatever the convention for the EEG.
)

CHANNEL_KINDS = {kind.name: kind for kind in (EEG, EOG, EMG, ECG)}
"""The kinds for staging are listed in order, the most useful first."""


def is_slow(rate: float) -> bool:
    """Return whether a voltage at this rate in Hz is an envelope, which never stands in for a waveform."""
    return rate < SLOW_RATE_HZ


def staging_kinds() -> tuple[str, ...]:
    """Return the names of the kinds that recipes may use, from the most useful."""
    return tuple(name for name, kind in CHANNEL_KINDS.items() if kind.for_staging)


def is_auxiliary(name: str) -> bool:
    """Return whether this names a kind that is imported and shown, but not used for staging."""
    return name in CHANNEL_KINDS and not CHANNEL_KINDS[name].for_staging


def kinds_in_words() -> str:
    """Return the kinds as a message lists them, such as "EEG, EOG, EMG or ECG"."""
    *others, last = CHANNEL_KINDS
    return f"{', '.join(others)} or {last}"
