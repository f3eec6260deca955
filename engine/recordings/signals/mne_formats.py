"""Read BrainVision, FIF and EEGLAB files through MNE."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from engine.recordings import limits
from engine.recordings.clock import Clock
from engine.recordings.signals.signal_file import Mark, Signal, SignalFile, hash_files
from engine.support.arrays import Array
from engine.support.errors import InputError

SUFFIXES = (".vhdr", ".fif", ".set", ".gdf", ".cnt")
COMPANION_SUFFIXES = (".eeg", ".vmrk", ".dat", ".fdt")
_VALUES_AT_ONCE = 4_000_000
_FIFF_UNIT_V = 107
_MAX_MOMENT_SECONDS = 0.5  # BrainVision gives a mere moment the length of one sample.


def _marker_label(description: str) -> str:
    """Strip BrainVision's marker type, as in "Comment/N2". A trigger keeps it, lest "S  1" pass for N1."""
    if description.startswith(("Stimulus/", "Response/")):
        return description
    return description.rpartition("/")[2]


class MneFile(SignalFile):
    """Read a recording through MNE, which gives all its signals one rate."""

    def __init__(self, path: Path) -> None:
        import mne

        self.path = path
        self.warnings = []
        try:
            self._raw: Any = mne.io.read_raw(path, verbose="error")
        except Exception as error:  # Each of MNE's readers fails in its own way.
            raise InputError(
                path,
                f"MNE cannot read it ({error})",
                "Keep its companion files beside it, or export it as EDF.",
            ) from None
        if any(part.resolve().parent != path.resolve().parent for part in self.parts()):
            raise InputError(path, "its data file lies in another folder", "Put the two files side by side.")
        info = self._raw.info
        self.seconds = self._raw.n_times / info["sfreq"]
        limits.check_channel_count(path, len(info["chs"]))
        limits.check_duration(path, self.seconds)
        limits.check_rate(path, info["sfreq"], self.seconds)
        self.signals = []
        for channel in info["chs"]:
            unit = "V" if channel["unit"] == _FIFF_UNIT_V else "other"
            self.signals.append(Signal(channel["ch_name"], unit, info["sfreq"]))
        self.start = None
        if when := info["meas_date"]:
            seconds = when.hour * 3600 + when.minute * 60 + when.second + when.microsecond / 1e6
            self.start = Clock(seconds + self._raw.first_time, (when.date(),))

    def parts(self) -> list[Path]:
        """Return the files that hold its samples."""
        return [Path(name) for name in self._raw.filenames if name]

    def read(self, index: int, start: float = 0, stop: float | None = None) -> Array:
        first, last = self.sample_range(index, start, stop)
        values = np.full(last - first, np.nan)
        low = max(first, 0)
        high = min(last, self._raw.n_times)
        if low < high:
            values[low - first : high - first] = self._raw.get_data([index], low, high, verbose="error")[0]
        return values

    def annotations(self) -> list[Mark]:
        marks = []
        for annotation in self._raw.annotations:
            label = _marker_label(str(annotation["description"]))
            onset = float(annotation["onset"] - self._raw.first_time)
            duration = float(annotation["duration"])
            marks.append(Mark(label, onset, duration if duration > _MAX_MOMENT_SECONDS else None))
        return marks

    def content_hash(self) -> str:
        info = self._raw.info
        layout = (info["sfreq"], [channel["cal"] * channel["range"] for channel in info["chs"]])
        return hash_files(repr(layout), [(part, 0) for part in self.parts()])

    def samples_hash(self) -> str:
        if self.path.suffix.lower() != ".fif":
            return self.content_hash()
        # A FIF file holds its annotations, and the time at which it was written.
        digest = hashlib.sha256(repr(self._raw.info["sfreq"]).encode())
        step = max(1, _VALUES_AT_ONCE // len(self.signals))
        for first in range(0, self._raw.n_times, step):
            values = self._raw.get_data(start=first, stop=first + step, verbose="error")
            digest.update(values.astype("<f4").tobytes())
        return digest.hexdigest()

    def reword_annotations(self, reword: Callable[[str], str]) -> None:
        """Rewrite a FIF file, which is how every upload in these formats is kept."""
        import mne

        old = self._raw.annotations
        labels = [reword(mark.label) for mark in self.annotations()]
        if labels == list(old.description):
            return
        remaining = [index for index, label in enumerate(labels) if label]
        # Without a date of their own, onsets count from the first sample.
        onsets = old.onset[remaining] - self._raw.first_time
        reworded = mne.Annotations(onsets, old.duration[remaining], list(filter(None, labels)))
        self._raw.set_annotations(reworded, verbose="error")
        temporary = self.path.with_name(f".{self.path.stem}.reworded_raw.fif")
        self._raw.save(temporary, overwrite=True, verbose="error")
        temporary.replace(self.path)

    def save_without_identity(self, path: Path) -> None:
        """Save the samples and annotations as FIF, without the fields about the patient or the staff."""
        for key in ("subject_info", "experimenter", "description"):
            self._raw.info[key] = None
        self._raw.save(path, overwrite=True, verbose="error")
