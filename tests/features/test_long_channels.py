"""A long channel is read in pieces, and gives what it would have given whole."""

import numpy as np
import pytest

from engine.cohort.extraction import block_specs_for, compute_blocks
from engine.domain.feature_settings import Preprocessing
from engine.features import compute
from engine.features.families import FAMILIES
from engine.features.family import Epochs
from engine.features.preprocessing import read_epochs
from engine.importing.inspection import inspect_file
from engine.quality import long_channel
from engine.quality.flags import Flag
from engine.recordings.epoch_grid import EpochGrid
from engine.recordings.montage import guess_mapping, resolve_channels
from engine.recordings.signals.edf import EdfFile
from engine.store.records import Recording
from tests.making import Trace, noise, write_edf

PIECE = 5003
EEG = ("C3", "A2")
CHIN = ("Chin1", "Chin2")


def write_faulty_night(path, rate, labels):
    """Write clipped and flat stretches, a plateau, and gaps both shorter and longer than a piece."""
    values = noise(300, rate) + np.linspace(-40, 60, round(300 * rate))
    second = round(rate)
    reference = noise(300, rate, seed=1)
    for first, last, level in ((10, 14, 500), (35, 95, 3), (100, 104, 300)):
        values[first * second : last * second] = level
        reference[first * second : last * second] = 0
    onsets = np.arange(0, 300, 3)
    onsets[50:] += 2
    onsets[70:] += 130
    traces = [Trace(labels[0], values, rate), Trace(labels[1], reference, rate)]
    return EdfFile(write_edf(path, traces, record_seconds=3, onsets=onsets))


def force_reading_in_pieces(monkeypatch):
    """Make every channel long, and return a list that gets the length of every read."""
    monkeypatch.setattr(long_channel, "LONG_SAMPLES", 1000)
    monkeypatch.setattr(long_channel, "PIECE_SAMPLES", PIECE)
    lengths = []
    read = EdfFile.read

    def counted_read(*arguments):
        values = read(*arguments)
        lengths.append(len(values))
        return values

    monkeypatch.setattr(EdfFile, "read", counted_read)
    return lengths


@pytest.mark.parametrize(("labels", "phase"), [(EEG, 0), (CHIN, 1.37), (EEG, 20)])
@pytest.mark.parametrize("rate", [512, 100, 128, 400 / 3])
def test_pieces_give_the_same_epochs_and_flags(tmp_path, monkeypatch, rate, labels, phase):
    file = write_faulty_night(tmp_path / "a.edf", rate, labels)
    (channel,) = resolve_channels(file, guess_mapping(file))[0]
    grid = EpochGrid.covering(file.seconds, 10, phase)
    if phase == 20:
        grid = EpochGrid(250, 10, 20)  # begins in a gap, and ends after the recording
    whole, whole_flags = read_epochs(file, channel, grid, Preprocessing())
    lengths = force_reading_in_pieces(monkeypatch)
    in_pieces, flags = read_epochs(file, channel, grid, Preprocessing())
    assert max(lengths) < 2 * PIECE + 16 * rate  # with the seconds in which the notch settles
    assert phase == 20 or {Flag.GAP, Flag.FLAT, Flag.CLIPPED} <= set(Flag(int(np.bitwise_or.reduce(flags))))
    np.testing.assert_array_equal(flags, whole_flags)
    np.testing.assert_array_equal(in_pieces.positions, whole.positions)
    np.testing.assert_allclose(in_pieces.data, whole.data, rtol=0, atol=1e-8)


def test_inspection_in_pieces_says_the_same(tmp_path, monkeypatch):
    path = write_faulty_night(tmp_path / "a.edf", 128, EEG).path
    whole = inspect_file(path, None, None, None)
    lengths = force_reading_in_pieces(monkeypatch)
    in_pieces = inspect_file(path, None, None, None)
    assert max(lengths) < 2 * PIECE
    assert in_pieces["warnings"] == whole["warnings"]
    assert in_pieces["channels"] == [pytest.approx(row) for row in whole["channels"]]


def test_pairs_of_long_channels_with_different_flat_epochs(tmp_path, monkeypatch):
    traces = [
        Trace(label, noise(100, 128, seed=index), 128) for index, label in enumerate(("C3", "E1", "EMG"))
    ]
    for index, trace in enumerate(traces):
        trace.values[index * 2560 : index * 2560 + 1280] = 0
    file = EdfFile(write_edf(tmp_path / "a.edf", traces))
    channels = resolve_channels(file, guess_mapping(file))[0]
    recording = Recording(id="a", person="a", grid=EpochGrid(0, 10, 10), channels=tuple(channels))
    specs = block_specs_for([FAMILIES["cross_channel"]], channels)
    whole = compute_blocks(file, recording, specs, Preprocessing())[0]
    force_reading_in_pieces(monkeypatch)
    in_pieces = compute_blocks(file, recording, specs, Preprocessing())[0]
    assert len(whole) == 2
    for actual, expected in zip(in_pieces, whole, strict=True):
        np.testing.assert_allclose(actual.values, expected.values, rtol=1e-5, atol=1e-7)


def test_muscle_tone_in_pieces_still_sees_the_neighbouring_epochs(monkeypatch):
    epochs = Epochs(noise(100, 200).reshape(20, -1), 200, "EMG").select(np.arange(20) != 7)
    (whole,) = compute.compute_families(epochs, [FAMILIES["muscle"]], 20, 200)
    monkeypatch.setattr(compute, "_MAX_SAMPLES_AT_ONCE", 1)
    monkeypatch.setattr(compute, "_SAMPLES_PER_PIECE", 3000)
    (in_pieces,) = compute.compute_families(epochs, [FAMILIES["muscle"]], 20, 200)
    np.testing.assert_allclose(in_pieces, whole, rtol=1e-6)
