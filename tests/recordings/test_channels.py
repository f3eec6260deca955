"""Single labels are recognised, and lone electrodes get their references."""

import numpy as np
import pytest

from engine.recordings.channel_names import parse_label
from engine.recordings.montage import guess_mapping, resolve_channels
from engine.recordings.signals.formats import open_signals
from tests.making import Trace, noise, write_edf

SPELLINGS = {
    ("C3-M2", "EEG"): ["EEG C3-A2", "C3:M2", "c3_a2", "C3A2", "EEG C3 - M2"],
    ("Fpz-Cz", "EEG"): ["EEG Fpz-Cz", "FPZ-CZ"],
    ("E1-M2", "EOG"): ["LOC-A2", "E1:M2", "EOG LOC-A2", "EOG E1-M2"],
    ("E2-M1", "EOG"): ["ROC-A1", "e2_m1"],
    ("E1", "EOG"): ["LOC", "EOG(L)", "EOG left"],
    ("Chin EMG", "EMG"): ["EMG submental", "Chin1-Chin2", "EMG", "EMG Kinn", "Menton"],
    ("ECG", "ECG"): ["ECG", "EKG", "ECG II", "ECG1-ECG2"],
}


@pytest.mark.parametrize(
    ("label", "meaning"), [(s, key) for key, labels in SPELLINGS.items() for s in labels]
)
def test_spellings_of_one_derivation(label, meaning):
    assert (parse_label(label).name, parse_label(label).kind) == meaning


@pytest.mark.parametrize(
    "label",
    [
        "C3 Impedance",
        "ECG Imp",
        "EMG Leg L",
        "EMG tib",
        "LAT",
        "Resp oro-nasal",
        "Thorax",
        "SpO2",
        "Heart Rate",
        "EMG Abd",
    ],
)
def test_other_sensors_are_not_taken_for_staging_channels(label):
    assert parse_label(label).kind == "other"


def channels_of(path, labels):
    file = open_signals(
        write_edf(path, [Trace(label, noise(30, seed=index)) for index, label in enumerate(labels)])
    )
    return file, {channel.name: channel for channel in resolve_channels(file, guess_mapping(file))[0]}


def test_a_bare_electrode_is_referred_to_the_opposite_mastoid(tmp_path):
    file, channels = channels_of(tmp_path / "a.edf", ["C3", "A1", "A2"])
    assert list(channels) == ["C3-M2"]
    np.testing.assert_allclose(channels["C3-M2"].read(file), noise(30) - noise(30, seed=2), atol=0.02)


def test_the_real_isruc_montages(shared, tmp_path):
    for line in (shared / "edf/isruc_labels.txt").read_text().splitlines():
        channels = channels_of(tmp_path / "a.edf", line.split()[1:])[1]
        frontal = {"F3-M2", "F4-M1"} if "F3" in line else set()
        assert (
            set(channels)
            == {"E1-M2", "E2-M1", "C3-M2", "C4-M1", "O1-M2", "O2-M1", "Chin EMG", "ECG"} | frontal
        )
        assert (channels["Chin EMG"].label, channels["ECG"].label) == ("X1", "X2")
