"""Read EDF, EDF+ and BDF files.

These are not left to edfio or MNE, as both close the gaps of EDF+D, MNE resamples every channel
to the fastest, and edfio stops at Latin-1 annotations. Tests compare the samples with edfio's.
"""

import datetime as dt
import hashlib
import math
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
"""This is the demo's equipment code, by which its files are known wherever they are copied."""

OWN_EQUIPMENT = "Somnoscope"
"""This is the equipment code of exported hypnograms. A word after it may say who labelled them."""

_SOMNOSCOPE_TAGS = re.compile(rb"Somnoscope(?:-synthetic)?(?: model-labelled-[0-9a-f]{8})?")
_RECORDS_AT_ONCE_BYTES = 1 << 24
_BDF_MAGIC = b"\xffBIOSEMI"
_MAX_HEADER_COUNT = 1e8
_MAX_RANGE_BOUND = 1e12
_TIME_STAMP_TOLERANCE_SECONDS = 1e-3

_HEADER_BLOCK_BYTES = 256
"""This is the length of the file's own header, and of each signal's."""
_RECORDING_FIELD = slice(88, 168)
_DATE_FIELD = slice(168, 176)
_TIME_FIELD = slice(176, 184)
_VARIANT_FIELD = slice(192, 197)
_RECORD_COUNT_FIELD = slice(236, 244)
_RECORD_SECONDS_FIELD = slice(244, 252)
_SIGNAL_COUNT_FIELD = slice(252, 256)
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
    """Return whether a file begins as EDF or BDF does."""
    with path.open("rb") as file:
        head = file.read(_HEADER_BLOCK_BYTES)
    return head.startswith(_BDF_MAGIC) or (head[:8].rstrip(b" \0") == b"0" and b"\n" not in head[:80])


def blank_identity(path: Path) -> None:
    """Overwrite the patient and investigator fields of our own copy of an upload."""
    with path.open("r+b") as file:
        old_field = file.read(_HEADER_BLOCK_BYTES)[_RECORDING_FIELD]
        date = equipment = b"X"
        if dated := re.match(rb"Startdate (\d\d-[A-Za-z]{3}-\d{4})", old_field):
            date = dated[1]
        if tagged := _SOMNOSCOPE_TAGS.search(old_field):
            equipment = tagged[0]
        new_field = b" ".join([b"Startdate", date, b"X X", equipment])
        file.seek(8)  # The patient field begins here, and the recording field follows it.
        file.write(b"X X X X".ljust(80) + new_field.ljust(80))


def _decode(raw: bytes) -> str:
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        text = raw.replace(b"\x83\xca", b"\xb5").decode("latin-1")  # The pair is µ in Shift JIS.
    return text.replace("\0", " ").strip()


def _integers_in(field: bytes) -> list[int]:
    return list(map(int, re.findall(rb"\d+", field)))


def _parse_date(field: bytes) -> dt.date | None:
    numbers = _integers_in(field)
    if len(numbers) != 3 or numbers == [1, 1, 85]:  # That is the standard's stand-in for a withheld date.
        return None
    day, month, year = numbers
    century = 1900 if year >= 85 else 2000
    try:
        return dt.date(century + year, month, day)
    except ValueError:
        return None


def _parse_start(header: bytes) -> Clock | None:
    """Return the recording's start, or None if its time is invalid or is an undated 00.00.00."""
    numbers = _integers_in(header[_TIME_FIELD])
    if len(numbers) != 3:
        return None
    hour, minute, second = numbers
    if hour > 23 or minute > 59 or second > 59:
        return None
    seconds = hour * 3600 + minute * 60 + second
    if date := _parse_date(header[_DATE_FIELD]):
        return Clock(seconds, (date,))
    return Clock(seconds) if seconds else None


class EdfFile(SignalFile):
    """Read an EDF or BDF file.

    Its slots are the places in a data record, for signals and annotations alike.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings = []
        header, fields = self._read_header()
        self.synthetic = SYNTHETIC_MARK.encode() in header[_RECORDING_FIELD]
        tagged = _SOMNOSCOPE_TAGS.search(header[_RECORDING_FIELD])
        self.somnoscope_tags = tagged[0].decode().split() if tagged else []
        """These are the words that Somnoscope wrote into the recording field, if it wrote the file."""
        self._sample_bytes = 3 if header.startswith(_BDF_MAGIC) else 2
        self._header_bytes = _HEADER_BLOCK_BYTES * (len(fields) + 1)
        samples = [self._parse_count(row["samples"], f"sample count of {row['label']!r}") for row in fields]
        self._offsets = np.r_[0, np.cumsum(samples)] * self._sample_bytes
        self._records = self._count_records(_decode(header[_RECORD_COUNT_FIELD]))
        self._annotation_slots: list[int] = []
        self._signal_slots: list[int] = []
        for slot, row in enumerate(fields):
            if row["label"].lower() in ("edf annotations", "bdf annotations"):
                self._annotation_slots.append(slot)
            else:
                self._signal_slots.append(slot)
        limits.check_channel_count(path, len(self._signal_slots))
        stated_duration = _decode(header[_RECORD_SECONDS_FIELD])
        self._record_seconds = parse_number(stated_duration) or 0.0
        if self._signal_slots and self._record_seconds <= 0:
            raise InputError(path, f"its record duration is {stated_duration!r}", _EXPORT_AGAIN)
        if self._signal_slots:
            limits.check_duration(path, self._records * self._record_seconds)
        else:
            limits.check_table_size(path)

        self._first_onset = 0.0
        if self._annotation_slots and self._signal_slots:
            self._first_onset = self._record_onset(0) or 0.0
        self._segments = self._find_segments(discontinuous=header[_VARIANT_FIELD] in (b"EDF+D", b"BDF+D"))
        _, last_count, last_onset = self._segments[-1]
        self.seconds = last_onset + last_count * self._record_seconds if self._signal_slots else 0.0
        limits.check_duration(path, self.seconds)
        start = _parse_start(header)
        self.start = start and Clock((start.seconds + self._first_onset) % DAY, start.dates)

        self._ranges: list[list[float | None]] = []
        self.signals = []
        for slot in self._signal_slots:
            bounds = [parse_number(fields[slot][name]) for name in _RANGE_FIELDS]
            self._ranges.append(bounds)
            self.signals.append(self._describe(fields[slot], samples[slot], bounds))

    def _warn(self, text: str) -> None:
        self.warnings.append(Notice(Code.INCOMPLETE_FILE, text))

    def _read_header(self) -> tuple[bytes, list[dict[str, str]]]:
        """Return the file's own header, and each slot's fields as text."""
        with self.path.open("rb") as file:
            header = file.read(_HEADER_BLOCK_BYTES)
            if len(header) < _HEADER_BLOCK_BYTES:
                raise InputError(self.path, "the file ends inside its header", _EXPORT_AGAIN)
            count = self._parse_count(_decode(header[_SIGNAL_COUNT_FIELD]), "channel count")
            limits.check_channel_count(self.path, count - 1)  # One may hold annotations.
            block = file.read(_HEADER_BLOCK_BYTES * count)
        if not count or len(block) < _HEADER_BLOCK_BYTES * count:
            raise InputError(
                self.path, f"its header lists {counted(count, 'channel')} but is cut short", _EXPORT_AGAIN
            )
        fields: list[dict[str, str]] = [{} for _ in range(count)]
        offset = 0
        for name, width in _SIGNAL_FIELDS.items():
            for row in fields:
                row[name] = _decode(block[offset : offset + width])
                offset += width
        return header, fields

    def _parse_count(self, text: str, what: str) -> int:
        value = parse_number(text)
        if value is None or not 0 <= value < _MAX_HEADER_COUNT or value != int(value):
            raise InputError(self.path, f"the header's {what} is {text!r}, not a whole number", _EXPORT_AGAIN)
        return int(value)

    def _count_records(self, stated: str) -> int:
        """Return the number of records to read, from the header's claim and the file's size."""
        record_bytes = int(self._offsets[-1])
        held = (self.path.stat().st_size - self._header_bytes) // record_bytes if record_bytes else 0
        if not held:
            raise InputError(self.path, "it holds a header but not one whole data record", _EXPORT_AGAIN)
        if parse_number(stated) in (-1, 0):
            self._warn(f"The header has no record count; the file holds {held} records.")
            return held
        claimed = self._parse_count(stated, "record count")
        if claimed > held + 1:
            raise InputError(
                self.path,
                f"the header claims {claimed:,} data records but the file holds {held:,}",
                _EXPORT_AGAIN,
            )
        if claimed > held:
            self._warn("The last data record is truncated and was left out.")
        elif claimed < held:
            self._warn(f"The file holds {held - claimed} more records than it claims; they were left out.")
        return min(claimed, held)

    def _describe(self, row: dict[str, str], samples: int, bounds: list[float | None]) -> Signal:
        rate = round(samples / self._record_seconds, 9)
        limits.check_rate(self.path, rate, self.seconds)
        physical_min, physical_max, digital_min, digital_max = bounds
        has_bad_bound = any(bound is None or abs(bound) > _MAX_RANGE_BOUND for bound in bounds)
        problem = ""
        if not samples:
            problem = "it has no samples"
        elif has_bad_bound or physical_min == physical_max or digital_min == digital_max:
            physical = f"{row['physical_min']} to {row['physical_max']}"
            digital = f"{row['digital_min']} to {row['digital_max']}"
            problem = f"its range is broken (physical {physical}, digital {digital})"
        return Signal(row["label"], row["unit"], rate, problem)

    def _read_bytes(self, slot: int, first: int, last: int) -> Array:
        """Return one slot's part of some records, (records, bytes) uint8."""
        shape = (self._records, int(self._offsets[-1]))
        records = np.memmap(self.path, np.uint8, "r", self._header_bytes, shape)
        return np.array(records[first:last, self._offsets[slot] : self._offsets[slot + 1]])

    def _record_onset(self, record: int) -> float | None:
        return _time_stamp(self._read_bytes(self._annotation_slots[0], record, record + 1).tobytes())

    def _find_segments(self, *, discontinuous: bool) -> list[tuple[int, int, float]]:
        """Return the first record, number of records and onset of each stretch that has no gap."""
        if not (discontinuous and self._signal_slots and self._annotation_slots):
            return [(0, self._records, 0.0)]
        stamps = [
            _time_stamp(row.tobytes())
            for row in self._read_bytes(self._annotation_slots[0], 0, self._records)
        ]
        onsets = np.array(stamps, float) - self._first_onset
        gaps = np.diff(onsets) - self._record_seconds
        if np.isnan(onsets).any() or (gaps < -_TIME_STAMP_TOLERANCE_SECONDS).any():
            raise InputError(
                self.path, "its records' time stamps are missing or run backwards", _EXPORT_AGAIN
            )
        firsts = np.r_[0, np.flatnonzero(gaps > _TIME_STAMP_TOLERANCE_SECONDS) + 1]
        if len(firsts) > 1:
            self._warn(
                f"The recording has {counted(len(firsts) - 1, 'gap')}, {gaps.sum():,.0f} s in all, "
                "kept in their place."
            )
        counts = np.diff(np.r_[firsts, self._records])
        return [
            (int(first), int(count), float(onsets[first]))
            for first, count in zip(firsts, counts, strict=True)
        ]

    def read(self, index: int, start: float = 0, stop: float | None = None) -> Array:
        slot = self._signal_slots[index]
        rate = self.signals[index].rate
        per_record = int(self._offsets[slot + 1] - self._offsets[slot]) // self._sample_bytes
        first, last = self.sample_range(index, start, stop)
        values = np.full(last - first, np.nan)
        if self.signals[index].problem:
            return values
        for first_record, count, onset in self._segments:
            segment_start = round(onset * rate)
            # These count samples from the start of the segment.
            low = max(first - segment_start, 0)
            high = min(last - segment_start, count * per_record)
            if low < high:
                stop_record = first_record + math.ceil(high / per_record)
                raw = self._read_bytes(slot, first_record + low // per_record, stop_record)
                skip = low % per_record
                target = segment_start + low - first
                values[target : target + high - low] = self._digital_values(raw)[skip : skip + high - low]
        physical_min, physical_max, digital_min, digital_max = np.array(self._ranges[index], float)
        values -= digital_min
        values *= (physical_max - physical_min) / (digital_max - digital_min)
        values += physical_min
        return values

    def _digital_values(self, raw: Array) -> Array:
        """Decode (records, bytes) into one row of 16-bit or 24-bit integers."""
        if self._sample_bytes == 2:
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
            # A zero goes after each record, in case its last annotation fills it to the end.
            raw = np.pad(self._read_bytes(slot, 0, self._records), ((0, 0), (0, 1))).tobytes()
            for onset, duration, texts in _ANNOTATION.findall(raw):
                seconds = float(duration) if duration else None
                for text in filter(bytes.strip, texts.split(b"\x14")):
                    marks.append(Mark(_decode(text), float(onset) - self._first_onset, seconds))
        return marks

    def content_hash(self) -> str:
        layout = (self._offsets.tolist(), self._record_seconds, self._ranges, self._segments)
        return hash_files(repr(layout), [(self.path, self._header_bytes)])

    def samples_hash(self) -> str:
        if not self._annotation_slots:
            return self.content_hash()
        widths = [int(self._offsets[slot + 1] - self._offsets[slot]) for slot in self._signal_slots]
        # The hash is that of a plain EDF file with these samples.
        layout = (np.cumsum([0, *widths]).tolist(), self._record_seconds, self._ranges, self._segments)
        digest = hashlib.sha256(repr(layout).encode())
        record_bytes = int(self._offsets[-1])
        step = max(1, _RECORDS_AT_ONCE_BYTES // record_bytes)
        with self.path.open("rb") as file:
            file.seek(self._header_bytes)
            for first in range(0, self._records, step):
                chunk = file.read(min(step, self._records - first) * record_bytes)
                records = np.frombuffer(chunk, np.uint8).reshape(-1, record_bytes)
                parts = [
                    records[:, self._offsets[slot] : self._offsets[slot + 1]] for slot in self._signal_slots
                ]
                digest.update(np.hstack(parts).tobytes())
        return digest.hexdigest()

    def reword_annotations(self, reword: Callable[[str], str]) -> None:
        """Rewrite the annotations in place, so a new wording must be no longer than the old."""
        if not self._annotation_slots:
            return
        record_bytes = int(self._offsets[-1])
        with self.path.open("r+b") as file:
            for slot in self._annotation_slots:
                for record, row in enumerate(self._read_bytes(slot, 0, self._records)):
                    old = row.tobytes()
                    new = _reword_record(old, reword).ljust(len(old), b"\0")[: len(old)]
                    if new != old:
                        file.seek(self._header_bytes + record * record_bytes + int(self._offsets[slot]))
                        file.write(new)
            # Records beyond the stated count are never read, but may be annotated too.
            size = self.path.stat().st_size
            file.truncate(self._header_bytes + self._records * record_bytes)
            file.truncate(size)


def _reword_record(annotations: bytes, reword: Callable[[str], str]) -> bytes:
    """Reword one record's annotations. The first is its time stamp, which stays."""
    entries = []
    for number, (onset, duration, texts) in enumerate(_ANNOTATION.findall(annotations)):
        labels = []
        for text in filter(bytes.strip, texts.split(b"\x14")):
            label = reword(_decode(text))
            if label == _decode(text):
                labels.append(text)
            elif label:
                labels.append(label.encode()[: len(text)])
        is_time_stamp = number == 0
        if is_time_stamp and texts.startswith(b"\x14"):
            labels.insert(0, b"")
        if labels or is_time_stamp:
            time = onset + b"\x15" + duration if duration else onset
            entries.append(b"\x14".join([time, *labels]) + b"\x14\0")
    return b"".join(entries)


def _time_stamp(record: bytes) -> float | None:
    match = _ANNOTATION.match(record)
    return float(match[1]) if match else None
