"""Choose the reader for a signal file."""

from pathlib import Path

from engine.recordings.signals import mne_formats
from engine.recordings.signals.edf import EdfFile, is_edf
from engine.recordings.signals.signal_file import SignalFile
from engine.support.errors import InputError

EDF_SUFFIXES = (".edf", ".bdf", ".rec")


def require_file(path: Path) -> None:
    """Raise an `InputError` if a file is absent or empty."""
    if not path.is_file():
        raise InputError(path, "there is no such file", "Check the path.")
    if not path.stat().st_size:
        raise InputError(path, "the file is empty", "Copy or export it again.")


def open_signals(path: Path) -> SignalFile:
    """Open EDF or BDF by its first bytes, or any other format by its suffix."""
    require_file(path)
    if is_edf(path):
        return EdfFile(path)
    if path.suffix.lower() in mne_formats.SUFFIXES:
        return mne_formats.MneFile(path)
    raise InputError(
        path, "it does not begin like an EDF, BDF, BrainVision, FIF or EEGLAB file", "Export it again as EDF."
    )


def holds_signals(path: Path) -> bool:
    """Return whether a file is a recording. A broken one counts, so that it is reported as one."""
    is_named_hypnogram = "hypno" in path.name.lower()
    try:
        if is_edf(path):
            return bool(EdfFile(path).signals)
    except InputError:
        return not is_named_hypnogram
    suffix = path.suffix.lower()
    return suffix in mne_formats.SUFFIXES or (suffix in EDF_SUFFIXES and not is_named_hypnogram)
