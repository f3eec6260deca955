"""The formats that MNE reads give their channels and annotations."""

import h5py
import mne
import pytest
from eeglabio.raw import export_set

from engine.importing.inspection import inspect_file
from engine.recordings.hypnograms import embedded_hypnogram
from engine.recordings.signals.formats import open_signals
from tests.making import noise

pytestmark = pytest.mark.filterwarnings("ignore")


def test_an_eeglab_file_in_hdf5_opens(tmp_path):
    path = tmp_path / "night.set"
    values = noise(120).reshape(2, -1)
    export_set(str(path), values * 1e-6, 100, ["C3-M2", "E1-M2"], fmt="v7.3")
    assert h5py.is_hdf5(path)
    rows = inspect_file(path, None, None, None)["channels"]
    assert [row["name"] for row in rows] == ["C3-M2", "E1-M2"]
    assert [row["std_uv"] for row in rows] == pytest.approx(values.std(axis=1), rel=1e-3)


def test_brainvision_triggers_keep_their_type_and_are_no_stages(tmp_path):
    labels = ["Stimulus/S  1", "Response/R  2", "Stimulus/S  3"]
    raw = mne.io.RawArray(noise(90)[None] * 1e-6, mne.create_info(["C3-M2"], 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([0, 30, 60], 0, labels))
    raw.export(tmp_path / "cue.vhdr", verbose="error")
    file = open_signals(tmp_path / "cue.vhdr")
    assert [mark.label for mark in file.annotations()] == labels
    assert embedded_hypnogram(file, None, None) is None
