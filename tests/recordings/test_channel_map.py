"""A user's channel map overrules the guessed mapping."""

import pytest

from engine.recordings.channel_map import parse_channel_map, unmatched_labels, unused_labels, with_channel_map
from engine.recordings.montage import guess_mapping, resolve_channels
from engine.recordings.signals.formats import open_signals
from engine.support.errors import InputError
from tests.making import Trace, noise, write_edf


@pytest.fixture
def file(tmp_path):
    labels = ["HB_1", "HB-2", "C3", "A2", "EMG", "X5", "SpO2"]
    traces = [Trace(label, noise(30)) for label in labels] + [Trace("Slow", noise(30, 1), 1)]
    return open_signals(write_edf(tmp_path / "a.edf", traces))


def channels_after_map(file, text):
    channels = resolve_channels(file, with_channel_map(file, guess_mapping(file), text))[0]
    return {channel.name: (channel.kind, channel.label, channel.reference) for channel in channels}


@pytest.mark.parametrize(
    ("text", "name", "channel"),
    [
        ("hb_1 = eeg", "HB_1", ("EEG", "HB_1", None)),
        ("HB-2=C4-A1", "C4-M1", ("EEG", "HB-2", None)),
        ("HB-2-HB_1=EOG", "HB-2-HB_1", ("EOG", "HB-2", 0)),
        ("X5=ECG,absent=EEG", "ECG", ("ECG", "X5", None)),
        ("X5=Chin EMG", "Chin EMG", ("EMG", "X5", None)),
        ("X5=EMG", "Chin EMG (2)", ("EMG", "EMG", None)),
        ("HB_1=C3-M2", "C3-M2 (2)", ("EEG", "C3", 3)),
        ("C3=C3-M2", "C3-M2", ("EEG", "C3", 3)),
        ("C3=EEG", "C3", ("EEG", "C3", None)),
    ],
)
def test_a_rule_makes_a_channel(file, text, name, channel):
    assert channels_after_map(file, text)[name] == channel


def test_what_is_left_out_and_what_is_not_found(file):
    text = "EMG=none,HB_1-X5=EEG,Fz=EEG,HB_1-Cz=EEG"
    assert unused_labels(file, guess_mapping(file)) == ["HB_1", "HB-2", "X5", "SpO2", "Slow"]
    assert unused_labels(file, with_channel_map(file, guess_mapping(file), text)) == [
        "HB-2",
        "EMG",
        "SpO2",
        "Slow",
    ]
    assert unmatched_labels(file, text) == ["Fz", "HB_1-Cz"]


def test_the_second_chin_takes_the_name_when_the_first_is_left_out(file):
    two_chins = with_channel_map(file, guess_mapping(file), "X5=EMG")
    assert with_channel_map(file, two_chins, "X5=other")[4].name == "Chin EMG"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" ", "empty"),
        ("HB_1", "'HB_1' is not"),
        ("=EEG", "'=EEG' is not"),
        ("a=b=EEG", "'a=b=EEG' is not"),
        ("HB_1=brain", "'brain' is neither"),
        ("X5=EEG,x5=EOG", "twice"),
    ],
)
def test_a_malformed_map_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_channel_map(text)


@pytest.mark.parametrize(
    ("text", "cause"), [("X5-Slow=EMG", "at 1 Hz"), ("X5=EEG,X5-A2=EOG", "two channels")]
)
def test_a_map_that_the_file_cannot_follow_is_refused(file, text, cause):
    with pytest.raises(InputError, match=cause):
        channels_after_map(file, text)
