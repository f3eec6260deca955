"""EDF, EDF+ and BDF.

Read here and not by edfio or MNE because both close the gaps of EDF+D, MNE resamples every channel
to the fastest, and edfio stops at Latin-1 annotations. Tests compare the samples with edfio's.
"""

import datetime as dt
import hashlib
import re
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import numpy as np

from engine.domain.notices import Code, Notice
from engine.recordings import limits
from engine.recordings.clock import DAY, Clock, parse_number
from engine.recordings.signals.signal_file import Mark, Signal, SignalFile, hash_files
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.words import counted

SYNTHETIC_MARK = "Somnoscope-synthetic"
"""The demo's equipment code, by which its files are known wherever they are copied."""

OWN_EQUIPMENT = "Somnoscope"
"""The equipment code of exported hypnograms. A word after it may say who labelled them."""

_OWN_WORDS = re.compile(rb"Somnoscope(?:-synthetic)?(?: model-labelled-[0-9a-f]{8})?")
_RECORDS_AT_ONCE_BYTES = 1 << 24
_BDF_MAGIC = b"\xffBIOSEMI"
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "samples": 8,
    "reserved": 32,
}
_RANGE_FIELDS = ("physical_min", "physical_max", "digital_min", "digital_max")
_ANNOTATION = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?)?)?\x14([^\x00]*)")
_EXPORT_AGAIN = "Copy or export the file again."


def is_edf(path: Path) -> bool:
    """By its first bytes, and BDF too."""
    with path.open("rb") as file:
        head = file.read(256)
    return head.startswith(_BDF_MAGIC) or (head[:8].rstrip(b" \0") == b"0" and b"\n" not in head[:80])


def blank_identity(path: Path) -> None:
    """Overwrite the patient and investigator fields of our own copy of an upload."""
    with path.open("r+b") as file:
        recording = file.read(168)[88:]
        dated = re.match(rb"Startdate (\d\d-[A-Za-z]{3}-\d{4})", recording)
        own = _OWN_WORDS.search(recording)
        kept = [b"Startdate", dated[1] if dated else b"X", b"X X", own[0] if own else b"X"]
        file.seek(8)
        file.write(b"X X X X".ljust(80) + b" ".join(kept).ljust(80))


def _text(raw: bytes) -> str:
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        text = raw.replace(b"\x83\xca", b"\xb5").decode("latin-1")  # the pair is µ in Shift JIS
    return text.replace("\0", " ").strip()


def _start(header: bytes) -> Clock | None:
    date, time = ([int(part) for part in re.findall(rb"\d+", header[at : at + 8])] for at in (168, 176))
    if len(time) != 3 or time[0] > 23 or time[1] > 59 or time[2] > 59:
        return None
    dates: tuple[dt.date, ...] = ()
    if len(date) == 3 and date != [1, 1, 85]:  # the standard's stand-in for a withheld date
        try:
            dates = (dt.date(date[2] + (1900 if date[2] >= 85 else 2000), date[1], date[0]),)
        except ValueError:
            dates = ()
    seconds = time[0] * 3600 + time[1] * 60 + time[2]
    return Clock(seconds, dates) if dates or seconds else None


class EdfFile(SignalFile):
    def __init__(self, path: Path) -> None:
        self.path, self.warnings = path, []
        header, fields = self._read_header()
        self.synthetic = SYNTHETIC_MARK.encode() in header[88:168]
        own = _OWN_WORDS.search(header[88:168])
        self.own_words = own[0].decode().split() if own else []
        self._width = 3 if header.startswith(_BDF_MAGIC) else 2
        self._header_bytes = 256 * (len(fields) + 1)
        samples = [self._whole(row["samples"], f"sample count of {row['label']!r}") for row in fields]
        self._offsets = np.r_[0, np.cumsum(samples)] * self._width
        self._records = self._count_records(_text(header[236:244]))
        is_annotation = [row["label"].lower() in ("edf annotations", "bdf annotations") for row in fields]
        self._annotation_slots = [slot for slot, flag in enumerate(is_annotation) if flag]
        self._slots = [slot for slot, flag in enumerate(is_annotation) if not flag]
        limits.check_channel_count(path, len(self._slots))
        self._record_seconds = parse_number(_text(header[244:252])) or 0.0
        if self._slots and self._record_seconds <= 0:
            raise InputError(path, f"its record duration is {_text(header[244:252])!r}", _EXPORT_AGAIN)
        if self._slots:
            limits.check_duration(path, self._records * self._record_seconds)
        else:
            limits.check_table_size(path)

        self._first_onset = self._record_onset(0) or 0.0 if self._annotation_slots and self._slots else 0.0
        self._segments = self._find_segments(discontinuous=header[192:197] in (b"EDF+D", b"BDF+D"))
        _, last_count, last_onset = self._segments[-1]
        self.seconds = last_onset + last_count * self._record_seconds if self._slots else 0.0
        limits.check_duration(path, self.seconds)
        start = _start(header)
        self.start = start and Clock((start.seconds + self._first_onset) % DAY, start.dates)

        self._ranges = [[parse_number(fields[slot][name]) for name in _RANGE_FIELDS] for slot in self._slots]
        self.signals = [
            self._describe(fields[slot], samples[slot], bounds)
            for slot, bounds in zip(self._slots, self._ranges, strict=True)
        ]

    def _read_header(self) -> tuple[bytes, list[dict[str, str]]]:
        with self.path.open("rb") as file:
            header = file.read(256)
            if len(header) < 256:
                raise InputError(self.path, "the file ends inside its header", _EXPORT_AGAIN)
            count = self._whole(_text(header[252:256]), "channel count")
            limits.check_channel_count(self.path, count - 1)  # one may hold annotations
            block = file.read(256 * count)
        if not count or len(block) < 256 * count:
            raise InputError(
                self.path, f"its header lists {counted(count, 'channel')} but is cut short", _EXPORT_AGAIN
            )
        fields: list[dict[str, str]] = [{} for _ in range(count)]
        at = 0
        for name, width in _SIGNAL_FIELDS.items():
            for row in fields:
                row[name] = _text(block[at : at + width])
                at += width
        return header, fields

    def _whole(self, text: str, what: str) -> int:
        value = parse_number(text)
        if value is None or not 0 <= value < 1e8 or value != int(value):
            raise InputError(self.path, f"the header's {what} is {text!r}, not a whole number", _EXPORT_AGAIN)
        return int(value)

    def _count_records(self, stated: str) -> int:
        record_bytes = int(self._offsets[-1])
        held = (self.path.stat().st_size - self._header_bytes) // record_bytes if record_bytes else 0
        if not held:
            raise InputError(self.path, "it holds a header but not one whole data record", _EXPORT_AGAIN)
        if parse_number(stated) in (-1, 0):
            self.warnings.append(
                Notice(
                    Code.INCOMPLETE_FILE, f"The header has no record count; the file holds {held} records."
                )
            )
            return held
        claimed = self._whole(stated, "record count")
        if claimed > held + 1:
            raise InputError(
                self.path,
                f"the header claims {claimed:,} data records but the file holds {held:,}",
                _EXPORT_AGAIN,
            )
        if claimed > held:
            self.warnings.append(
                Notice(Code.INCOMPLETE_FILE, "The last data record is truncated and was left out.")
            )
        elif claimed < held:
            self.warnings.append(
                Notice(
                    Code.INCOMPLETE_FILE,
                    f"The file holds {held - claimed} more records than it claims; they were left out.",
                )
            )
        return min(claimed, held)

    def _describe(self, row: dict[str, str], samples: int, bounds: list[float | None]) -> Signal:
        rate = round(samples / self._record_seconds, 9)
        limits.check_rate(self.path, rate, self.seconds)
        problem = ""
        if not samples:
            problem = "it has no samples"
        elif (
            any(bound is None or abs(bound) > 1e12 for bound in bounds)
            or bounds[0] == bounds[1]
            or bounds[2] == bounds[3]
        ):
            physical, digital = (f"{row[f'{k}_min']} to {row[f'{k}_max']}" for k in ("physical", "digital"))
            problem = f"its range is broken (physical {physical}, digital {digital})"
        return Signal(row["label"], row["unit"], rate, problem)

    def _bytes(self, slot: int, first: int, last: int) -> Array:
        """One signal's part of some records, (records, bytes) uint8."""
        shape = (self._records, int(self._offsets[-1]))
        records = np.memmap(self.path, np.uint8, "r", self._header_bytes, shape)
        return np.array(records[first:last, self._offsets[slot] : self._offsets[slot + 1]])

    def _record_onset(self, record: int) -> float | None:
        return _time_stamp(self._bytes(self._annotation_slots[0], record, record + 1).tobytes())

    def _find_segments(self, *, discontinuous: bool) -> list[tuple[int, int, float]]:
        """(first record, records, onset) of each stretch recorded without a break."""
        if not (discontinuous and self._slots and self._annotation_slots):
            return [(0, self._records, 0.0)]
        stamps = [
            _time_stamp(row.tobytes()) for row in self._bytes(self._annotation_slots[0], 0, self._records)
        ]
        onsets = np.array(stamps, float) - self._first_onset
        gaps = np.diff(onsets) - self._record_seconds
        if np.isnan(onsets).any() or (gaps < -1e-3).any():
            raise InputError(
                self.path, "its records' time stamps are missing or run backwards", _EXPORT_AGAIN
            )
        firsts = np.r_[0, np.flatnonzero(gaps > 1e-3) + 1]
        if len(firsts) > 1:
            self.warnings.append(
                Notice(
                    Code.INCOMPLETE_FILE,
                    f"The recording has {counted(len(firsts) - 1, 'gap')}, {gaps.sum():,.0f} s in all, "
                    "kept in their place.",
                )
            )
        counts = np.diff(np.r_[firsts, self._records])
        return [(int(at), int(count), float(onsets[at])) for at, count in zip(firsts, counts, strict=True)]

    def read(self, index: int, start: float = 0, stop: float | None = None) -> Array:
        slot, rate = self._slots[index], self.signals[index].rate
        per_record = int(self._offsets[slot + 1] - self._offsets[slot]) // self._width
        first, last = self.sample_range(index, start, stop)
        values = np.full(last - first, np.nan)
        if self.signals[index].problem:
            return values
        for first_record, count, onset in self._segments:
            at = round(onset * rate)
            low, high = max(first - at, 0), min(last - at, count * per_record)
            if low < high:
                raw = self._bytes(
                    slot, first_record + low // per_record, first_record - (-high // per_record)
                )
                skip = low % per_record
                values[at + low - first : at + high - first] = self._digital(raw)[skip : skip + high - low]
        physical_min, physical_max, digital_min, digital_max = np.array(self._ranges[index], float)
        values -= digital_min
        values *= (physical_max - physical_min) / (digital_max - digital_min)
        values += physical_min
        return values

    def _digital(self, raw: Array) -> Array:
        """(records, bytes) as one row of 16-bit or 24-bit integers."""
        if self._width == 2:
            return raw.reshape(-1).view("<i2")
        padded = np.zeros((raw.size // 3, 4), np.uint8)
        padded[:, 1:] = raw.reshape(-1, 3)
        return padded.reshape(-1).view("<i4") >> 8

    def annotations(self) -> list[Mark]:
        return self._marks

    @cached_property
    def _marks(self) -> list[Mark]:
        marks = []
        for slot in self._annotation_slots:
            # A zero after each record, in case its last annotation fills it to the end.
            raw = np.pad(self._bytes(slot, 0, self._records), ((0, 0), (0, 1))).tobytes()
            for onset, duration, texts in _ANNOTATION.findall(raw):
                marks += [
                    Mark(_text(text), float(onset) - self._first_onset, float(duration) if duration else None)
                    for text in texts.split(b"\x14")
                    if text.strip()
                ]
        return marks

    def content_hash(self) -> str:
        layout = (self._offsets.tolist(), self._record_seconds, self._ranges, self._segments)
        return hash_files(repr(layout), [(self.path, self._header_bytes)])

    def samples_hash(self) -> str:
        if not self._annotation_slots:
            return self.content_hash()
        widths = [int(self._offsets[slot + 1] - self._offsets[slot]) for slot in self._slots]
        # The same as that of a plain EDF file with these samples.
        layout = (np.cumsum([0, *widths]).tolist(), self._record_seconds, self._ranges, self._segments)
        digest, record_bytes = hashlib.sha256(repr(layout).encode()), int(self._offsets[-1])
        step = max(1, _RECORDS_AT_ONCE_BYTES // record_bytes)
        with self.path.open("rb") as file:
            file.seek(self._header_bytes)
            for first in range(0, self._records, step):
                chunk = file.read(min(step, self._records - first) * record_bytes)
                records = np.frombuffer(chunk, np.uint8).reshape(-1, record_bytes)
                parts = [records[:, self._offsets[slot] : self._offsets[slot + 1]] for slot in self._slots]
                digest.update(np.hstack(parts).tobytes())
        return digest.hexdigest()

    def reword_annotations(self, reword: Callable[[str], str]) -> None:
        """In place, so a new wording must be no longer than the old."""
        if not self._annotation_slots:
            return
        record_bytes = int(self._offsets[-1])
        with self.path.open("r+b") as file:
            for slot in self._annotation_slots:
                for record, row in enumerate(self._bytes(slot, 0, self._records)):
                    old = row.tobytes()
                    new = _reworded(old, reword).ljust(len(old), b"\0")[: len(old)]
                    if new != old:
                        file.seek(self._header_bytes + record * record_bytes + int(self._offsets[slot]))
                        file.write(new)
            # Records beyond the stated count are never read, but may be annotated too.
            size = self.path.stat().st_size
            file.truncate(self._header_bytes + self._records * record_bytes)
            file.truncate(size)


def _reworded(annotations: bytes, reword: Callable[[str], str]) -> bytes:
    """One record's annotations. The first is its time stamp, which stays."""
    kept = []
    for at, (onset, duration, texts) in enumerate(_ANNOTATION.findall(annotations)):
        labels = []
        for text in filter(bytes.strip, texts.split(b"\x14")):
            label = reword(_text(text))
            if label == _text(text):
                labels.append(text)
            elif label:
                labels.append(label.encode()[: len(text)])
        if at == 0 and texts.startswith(b"\x14"):
            labels.insert(0, b"")
        if labels or at == 0:
            time = onset + b"\x15" + duration if duration else onset
            kept.append(b"\x14".join([time, *labels]) + b"\x14\0")
    return b"".join(kept)


def _time_stamp(record: bytes) -> float | None:
    match = _ANNOTATION.match(record)
    return float(match[1]) if match else None
