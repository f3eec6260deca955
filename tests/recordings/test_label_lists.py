"""Whole label lists as cohorts and devices write them, and BIDS tables that describe them."""

import json

import numpy as np
import pytest

import engine
from engine.importing.inspection import inspect_file
from engine.recordings.channel_names import parse_label
from engine.recordings.montage import guess_mapping, montage_key, resolve_channels
from engine.recordings.signals.formats import open_signals
from tests.making import Trace, noise, write_edf


def file_with(path, labels, unit="uV"):
    traces = [Trace(label, noise(30, seed=index), unit=unit) for index, label in enumerate(labels.split(","))]
    return open_signals(write_edf(path, traces))


def describe_channels(file):
    """List the channels, as in "C3-M2=C3 less A2". One without a reference is just its name."""
    channels = resolve_channels(file, guess_mapping(file))[0]
    return ",".join(
        c.name if c.reference is None else f"{c.name}={c.label} less {file.signals[c.reference].label}"
        for c in channels
    )


LISTS = {
    "SHHS": (
        "SaO2,H.R.,EEG(sec),ECG,EMG,EOG(L),EOG(R),EEG,THOR RES,LIGHT",
        "EEG(sec),ECG,Chin EMG,E1,E2,EEG",
    ),
    "MESA": ("EKG,EOG-L,EOG-R,EMG,EEG1,EEG3,Pres,EEG1_Off,EMG_Off,Therm", "ECG,E1,E2,Chin EMG,EEG1,EEG3"),
    "MrOS": (
        "Leg L,C3,A1,A2,ROC,L Chin,R Chin,Cannula Flow",
        "C3-M2=C3 less A2,E2-M1=ROC less A1,Chin EMG=L Chin less R Chin",
    ),
    "CHAT": ("Cchin,Lchin,Rchin,Lleg1,C4,M1", "Chin EMG=Cchin less Lchin,C4-M1=C4 less M1"),
    "CFS": ("C3,EMG1,EMG2,EMG3,L Leg", "C3,Chin EMG=EMG1 less EMG2"),
    "WSC": ("E1,C3_M2,F3_AVG,cchin_l,cchin_r,lleg_r", "E1,C3-M2,F3_AVG,Chin EMG,Chin EMG (2)"),
    "NCH": (
        "EEG CZ-O1,EEG LOC-M2,EEG Chin1,EEG Chin2,EEG EKG1,EEG 23,EEG Spare,EEG Press,EEG Therm,EEG RLeg1",
        "Cz-O1,E1-M2,Chin EMG=EEG Chin1 less EEG Chin2,ECG",
    ),
    "Stanford": ("01_A2,L_EOG,Chin_L,Chin_R,Chin_Ctr", "O1-M2,E1,Chin EMG=Chin_L less Chin_R"),
    "CAP": ("Fp2-F4,ROC-LOC,EOG dx,EOG sin,EMG1-EMG2,DX1-DX2,SX1-SX2", "Fp2-F4,E2-E1,E2,E1,Chin EMG"),
    "DOD": ("C3_M2,FP1_O1,EMG,EOG1,EOG2", "C3-M2,Fp1-O1,Chin EMG,E1,E2"),
    "HMC": ("EEG F4-M1,EMG chin,EOG E2-M2,ECG", "F4-M1,Chin EMG,E2-M2,ECG"),
    "MASS": (
        "EEG C3-CLE,EEG A2-CLE,EEG C4-LER,EOG Left Horiz,EOG Upper Vertic,EMG Chin1,EMG Chin2,EMG Tibial",
        "C3-M2=EEG C3-CLE less EEG A2-CLE,C4,E1,EOG Upper Vertic,Chin EMG=EMG Chin1 less EMG Chin2",
    ),
    "Sleep-EDF": ("EEG Pz-Oz,EOG horizontal,Temp rectal,Event marker", "Pz-Oz,EOG horizontal"),
    "Nox A1": ("C4-M1,1-F,1 Impedance,Audio Volume,X Axis", "C4-M1,Chin EMG"),
    "Nox SAS": ("AFZ,E1,E3,E4,AF7-E3E4,E2-AFZ,E1-E4", "AFz,E1,E3,E4,AF7-E3E4,E2-AFz,E1-E4"),
    "a dense net": ("E1,E2,E3,E4,E5,EEG E6", "EEG E1,EEG E2,EEG E3,EEG E4,EEG E5,EEG E6"),
    "Somnomedics": ("C4:A1,EOGl:A2,EOGr:A1,EMG,PLMl,Movement", "C4-M1,E1-M2,E2-M1,Chin EMG"),
    "Muse": ("TP9,AF7,Right AUX", "TP9,AF7"),
    "Zmax": ("EEG L,EEG R,dX,BODY TEMP,BATT", "EEG L,EEG R"),
    "a zero for the O": ("C3,01,A2", "C3-M2=C3 less A2,O1-M2=01 less A2"),
    "numbered inputs": ("EEG 01,EEG 02,EEG 10", "EEG 01,EEG 02,EEG 10"),
    "legs as EMG1 and EMG2": ("EMG1,EMG2,Chin", "Chin EMG (2),Chin EMG (3),Chin EMG"),
}


@pytest.mark.parametrize("source", LISTS)
def test_a_cohorts_labels_give_its_channels(tmp_path, source):
    labels, expected = LISTS[source]
    assert describe_channels(file_with(tmp_path / "a.edf", labels)) == expected


SPELLINGS = {
    ("C3-M1M2", "EEG"): "C3:M1+M2,C3-A1A2,EEG C3-(A1+A2)/2,C3_LM,C3-A12,C3M1M2,C3-M2/M1,C3-linked ears",
    ("E1-M1M2", "EOG"): "E1:M1+M2,LOC-A1A2,EOG L-M1M2",
    ("E1", "EOG"): "Lefteye,L Eye,Auge links,Œil gauche,Ojo izq,Occhio sx,EOG Left Horiz,Öga vänster",
    ("E2", "EOG"): "RightEye,Eye R,rechtes Auge,Oeil droit,Ojo derecho,Olho direito,EOG dx,Oog rechts",
    ("O2-M1", "EEG"): "02-A1,EEG 02-M1,02A1",
}


@pytest.mark.parametrize("meaning", SPELLINGS)
def test_spellings_share_one_name(meaning):
    readings = {label: parse_label(label) for label in SPELLINGS[meaning].split(",")}
    assert [label for label, found in readings.items() if (found.name, found.kind) != meaning] == []


def test_labels_that_only_look_like_a_channel():
    labels = "EEG A2-LER,EEG A1+A2,EEG M1-AVG,EEG Photic,EEG DC1,EEG AUX,EEG Ref,Movement,Machine,Eyes open"
    assert [label for label in labels.split(",") if parse_label(label).kind != "other"] == []
    assert parse_label("EEG 7", "cmH2O").kind == "other"


def test_the_shared_label_cases(shared):
    cases = json.loads((shared / "cases/expected.json").read_text())
    expected = {name: case["kinds"] for name, case in cases.items() if name.startswith("labels_")}
    assert expected
    for name, kinds in expected.items():
        rows = inspect_file(shared / "cases" / name, None, None, None)["channels"]
        assert {row["label"]: row["kind"] for row in rows} == kinds


def write_table(path, *rows):
    path.write_text("\n".join(row.replace(",", "\t") for row in rows))


@pytest.mark.parametrize(
    "table",
    [
        "sub-1/eeg/sub-1_task-sleep_channels.tsv",
        "sub-1/eeg/sub-1_task-sleep_eeg_channels.tsv",
        "sub-1/sub-1_channels.tsv",
        "task-sleep_channels.tsv",
    ],
)
def test_a_table_beside_or_above_types_unknown_labels(tmp_path, table):
    file = file_with(tmp_path / "sub-1/eeg/sub-1_task-sleep_eeg.edf", "HB_1,X7")
    write_table(tmp_path / "sub-1/eeg/sub-1_task-nap_channels.tsv", "name,type", "HB_1,ECG")
    assert describe_channels(file) == ""
    write_table(tmp_path / table, "name,type", "HB_1,EEG", "X7,HEOG")
    assert [(each.name, each.kind) for each in guess_mapping(file)] == [("HB_1", "EEG"), ("X7", "EOG")]


def test_a_table_demotes_but_makes_no_chin_of_a_leg(tmp_path):
    file = file_with(tmp_path / "a_eeg.edf", "C3,A2,C4,LAT,EMG1,X9,SpO2,LOC-A2")
    rows = ["C3,EEG", "A2,MISC", "C4,RESP", "LAT,EMG", "EMG1,EMG,left tibialis", "X9,EMG", "SpO2,EEG"]
    write_table(tmp_path / "a_channels.tsv", "name,type,description", *rows, "LOC-A2,EEG")
    assert describe_channels(file) == "C3-M2=C3 less A2,Chin EMG,E1-M2"
    assert guess_mapping(file)[5].name == "Chin EMG"


def test_a_table_gives_a_missing_unit_and_warns_of_a_bad_channel(tmp_path):
    file = file_with(tmp_path / "a.edf", "C3", unit="")
    write_table(tmp_path / "a_channels.tsv", "name,type,units,status", "C3,EEG,mV,bad")
    channels, warnings = resolve_channels(file, guess_mapping(file))
    assert warnings[0] == "C3: a_channels.tsv marks C3 as bad."
    np.testing.assert_allclose(channels[0].read(file), noise(30) * 1000, atol=20)


def test_a_broken_table_is_a_warning(tmp_path):
    file = file_with(tmp_path / "a.edf", "C3")
    write_table(tmp_path / "a_channels.tsv", "C3,MISC")
    channels, warnings = resolve_channels(file, guess_mapping(file))
    assert len(channels) == 1
    assert warnings == ["a_channels.tsv was not used: it has no column headed 'name'."]


def test_only_a_table_that_changes_something_changes_the_montage(tmp_path):
    file = file_with(tmp_path / "a.edf", "C3,HB_1")
    assert montage_key(file) == "eab4f6b63ae171e6"
    write_table(tmp_path / "a_channels.tsv", "name,type", "C3,EEG", "HB_1,MISC")
    assert montage_key(file) == "eab4f6b63ae171e6"
    write_table(tmp_path / "a_channels.tsv", "name,type", "C3,EEG", "HB_1,EEG")
    assert montage_key(file) != "eab4f6b63ae171e6"


def test_a_headband_with_its_table_is_imported(empty, lab):
    file_with(lab / "band.edf", "HB_1,HB_2")
    write_table(lab / "band_channels.tsv", "name,type", "HB_1,EEG", "HB_2,EEG")
    assert not engine.import_recordings(empty, [lab]).errors
    (night,) = empty.store.cohort.recordings().values()
    assert [channel.name for channel in night.channels] == ["HB_1", "HB_2"]
