"""Make recordings for tests. EDF is written byte by byte, as no library writes the faults of labs' files."""

from dataclasses import dataclass

import numpy as np

from engine.domain.stages import STAGE_NAMES

RHYTHM_HZ = (10, 6.5, 13, 1.2, 4.5)  # Each stage has one frequency.


@dataclass
class Trace:
    label: str
    values: np.ndarray
    rate: float = 100
    unit: str = "uV"
    physical: tuple = (-500, 500)


def noise(seconds, rate=100, sd=20, seed=0):
    return np.random.default_rng(seed).normal(0, sd, round(seconds * rate))


def edf_bytes(
    traces,
    *,
    record_seconds=1,
    date="01.02.20",
    time="22.30.00",
    patient="X X X X",
    records=None,
    onsets=None,
    notes=(),
):
    """Return an EDF file's bytes, with its text in Latin-1.

    The records' `onsets` make it EDF+D. `notes` are annotations, each (onset, duration, text).
    """
    count = round(len(traces[0].values) / traces[0].rate / record_seconds) if traces else 1
    rows, blocks = [], []
    for trace in traces:
        low, high = trace.physical
        digital = (trace.values - low) / ((high - low) or 1) * 65535 - 32768
        blocks.append(
            np.clip(np.rint(digital), -32768, 32767).astype("<i2").reshape(count, -1).view(np.uint8)
        )
        rows.append(
            (trace.label, "", trace.unit, low, high, -32768, 32767, "", len(trace.values) // count, "")
        )
    if notes or onsets is not None:
        stamps = np.arange(count) * record_seconds if onsets is None else onsets
        texts = [f"+{stamp:g}\x14\x14\0" for stamp in stamps]
        texts[0] += "".join(f"+{onset}\x15{length}\x14{text}\x14\0" for onset, length, text in notes)
        width = max(map(len, texts)) // 2 * 2 + 2
        blocks.append(
            np.array([list(text.encode("latin-1").ljust(width, b"\0")) for text in texts], np.uint8)
        )
        rows.append(("EDF Annotations", "", "", -1, 1, -32768, 32767, "", width // 2, ""))
    kind = "EDF+D" if onsets is not None else "EDF+C" if notes else ""
    header = (
        "0",
        patient,
        "X",
        date,
        time,
        256 * (len(rows) + 1),
        kind,
        records or count,
        record_seconds,
        len(rows),
    )
    fields = [*zip(header, (8, 80, 80, 8, 8, 8, 44, 8, 8, 4), strict=True)]
    fields += [
        (row[index], width) for index, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)) for row in rows
    ]
    return (
        b"".join(str(value).encode("latin-1").ljust(size) for value, size in fields)
        + np.hstack(blocks).tobytes()
    )


def write_edf(path, traces, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(edf_bytes(traces, **options))
    return path


def some_stages(count, seed=0):
    """Return `count` random stage codes, in bouts of 2 to 8 epochs."""
    random = np.random.default_rng(seed)
    bouts = np.concatenate([random.permutation(5) for _ in range(count)])
    return np.repeat(bouts, random.integers(2, 9, len(bouts)))[:count]


def staged_signal(stages, seed=0, seconds=30):
    """Return a 100 Hz signal in which each stage has a rhythm of its own."""
    hz = np.repeat(np.array(RHYTHM_HZ)[stages], seconds * 100)
    return 25 * np.sin(2 * np.pi * np.cumsum(hz) / 100) + noise(len(stages) * seconds, sd=12, seed=seed)


def write_stages(path, stages):
    path.write_text("\n".join(STAGE_NAMES[stage] for stage in stages))
    return path


def write_night(folder, name, *, seed=0, epochs=40, stages=None, labels=("C3-M2",), **options):
    """Write a recording and its hypnogram, and return the recording's path."""
    stages = some_stages(epochs, seed) if stages is None else np.asarray(stages)
    traces = [Trace(label, staged_signal(stages, seed + 100 * index)) for index, label in enumerate(labels)]
    path = write_edf(folder / f"{name}.edf", traces, **options)
    write_stages(folder / f"{name}.txt", stages)
    return path


def write_cohort(folder, names=("P01", "P02", "P03"), **options):
    """Write a night for each name. By default, night number n has the stages `some_stages(40, n)`."""
    return [write_night(folder, name, seed=seed, **options) for seed, name in enumerate(names)]
