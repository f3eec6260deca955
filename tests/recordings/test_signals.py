"""Signal files are read as other libraries read them, and their faults are named."""

import tracemalloc

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError
from engine.importing.inspection import inspect_file
from engine.recordings.signals.formats import open_signals
from tests.making import Trace, edf_bytes, noise, write_edf

STEP = 1000 / 65535


@pytest.fixture
def path(tmp_path):
    return tmp_path / "night.edf"


def inspect(path, unit=None):
    return inspect_file(path, None, None, unit)


def has_warning(report, words):
    return any(words in warning for warning in report["warnings"])


@pytest.mark.parametrize(
    "name",
    [
        "edf/short_psg.edf",
        "edf/short_psg.bdf",
        "edf/test_generator_datarec_generator_2.bdf",
        "edf/test_uneven_samp.edf",
        "edf/test_utf8.edf",
        "edf/duplicate_channel_labels.edf",
        "ucd-night/ucddb018.rec",
    ],
)
def test_real_files_read_as_edfio_reads_them(shared, name):
    reference = (edfio.read_bdf if name.endswith("bdf") else edfio.read_edf)(shared / name)
    file = open_signals(shared / name)
    assert [(s.label, s.rate) for s in file.signals] == [
        (s.label, pytest.approx(s.sampling_frequency)) for s in reference.signals
    ]
    for index, signal in enumerate(reference.signals):
        np.testing.assert_allclose(
            file.read(index), signal.data, atol=1e-9 * np.abs(signal.data).max() + 1e-9
        )
    assert sorted(mark.label for mark in file.annotations()) == sorted(a.text for a in reference.annotations)


def test_each_channel_keeps_its_own_rate(path):
    rates = {"C3-A2": 128, "Chin": 256, "SpO2": 1}
    file = open_signals(write_edf(path, [Trace(name, noise(60, rate), rate) for name, rate in rates.items()]))
    assert [len(file.read(index)) for index in range(3)] == [60 * rate for rate in rates.values()]


@pytest.mark.parametrize(
    ("unit", "factor"), [("V", 1e6), ("mV", 1e3), ("uV", 1), ("UV", 1), ("µV", 1), ("uv", 1)]
)
def test_units_become_microvolts(path, unit, factor):
    write_edf(path, [Trace("C3-A2", noise(60) / factor, unit=unit, physical=(-500 / factor, 500 / factor))])
    report = inspect(path)
    assert report["channels"][0]["std_uv"] == pytest.approx(20, rel=0.03)
    assert not report["warnings"]


def test_a_missing_unit_is_judged_by_amplitude_and_can_be_overridden(path):
    write_edf(path, [Trace("C3-A2", noise(60) / 1e3, unit="", physical=(-0.5, 0.5))])
    assert has_warning(inspect(path), "fits mV")
    assert inspect(path)["channels"][0]["std_uv"] == pytest.approx(20, rel=0.03)
    assert inspect(path, "uV")["channels"][0]["std_uv"] == pytest.approx(0.02, rel=0.03)


def test_a_wrong_unit_is_warned_of(path):
    assert has_warning(inspect(write_edf(path, [Trace("C3-A2", noise(60), unit="mV")])), "implausible")


def test_an_envelope_channel_is_not_taken_for_a_wrong_unit(path):
    assert not inspect(
        write_edf(path, [Trace("EMG submental", 3 + noise(90, 1, 0.02), 1, physical=(-5, 5))])
    )["warnings"]


def test_the_real_night_without_a_unit_is_warned_of(shared):
    assert has_warning(inspect(shared / "ucd-night/ucddb018.rec"), "has no unit")


def test_latin_1_is_read_in_headers_and_annotations(path):
    write_edf(path, [Trace("Débit", noise(30))], patient="Müller", notes=[(3, 1, "Réveil")])
    file = open_signals(path)
    assert (file.signals[0].label, file.annotations()[0].label) == ("Débit", "Réveil")


def test_repeated_and_dummy_labels_stay_apart(path):
    labels = ["C3-A2", "C3-A2", "-", "-", ""]
    report = inspect(
        write_edf(path, [Trace(label, noise(30, sd=10 + 10 * index)) for index, label in enumerate(labels)])
    )
    assert len({channel["name"] for channel in report["channels"]}) == 5
    assert [channel["kind"] for channel in report["channels"]] == ["EEG", "EEG", "other", "other", "other"]
    assert [round(channel["std_uv"], -1) for channel in report["channels"][:2]] == [10, 20]
    assert has_warning(report, "repeated")


@pytest.mark.parametrize("header", [{"date": "00.00.00"}, {"time": "22:30:00"}])
def test_odd_dates_and_times_keep_the_time_of_day(path, header):
    assert inspect(write_edf(path, [Trace("C3", noise(30))], **header))["start"] == "22:30:00"


def test_a_record_count_of_minus_one_is_taken_from_the_file_size(path):
    assert open_signals(write_edf(path, [Trace("C3", noise(45))], records=-1)).seconds == 45


def test_a_truncated_last_record_is_left_out(path):
    path.write_bytes(edf_bytes([Trace("C3", noise(45))])[:-31])
    file = open_signals(path)
    assert "truncated" in file.warnings[0]
    np.testing.assert_allclose(file.read(0), noise(45)[:4400], atol=STEP)


def test_gaps_stay_in_their_true_place(path):
    values = noise(20)
    file = open_signals(write_edf(path, [Trace("C3", values)], onsets=[*range(10), *range(70, 80)]))
    expected = np.r_[values[:1000], np.full(6000, np.nan), values[1000:]]
    np.testing.assert_allclose(file.read(0), expected, atol=STEP)
    np.testing.assert_allclose(file.read(0, 69.5, 72), expected[6950:7200], atol=STEP)


def test_one_broken_range_costs_only_its_channel(path):
    report = inspect(write_edf(path, [Trace("C3-A2", noise(30), physical=(0, 0)), Trace("C4-A1", noise(30))]))
    assert [channel["std_uv"] and round(channel["std_uv"]) for channel in report["channels"]] == [None, 20]
    assert has_warning(report, "range is broken")


def test_an_inverted_range_keeps_the_true_polarity(path):
    file = open_signals(write_edf(path, [Trace("C3", noise(10), physical=(500, -500))]))
    np.testing.assert_allclose(file.read(0), noise(10), atol=STEP)


@given(
    record_seconds=st.sampled_from([0.1, 0.25, 1, 2.5, 30]),
    rate=st.sampled_from([20, 100, 200]),
    start=st.integers(0, 59),
    length=st.integers(1, 30),
)
def test_any_stretch_of_any_record_length_reads_back(path, record_seconds, rate, start, length):
    values = noise(90, rate)
    file = open_signals(write_edf(path, [Trace("C3", values, rate)], record_seconds=record_seconds))
    assert file.signals[0].rate == rate
    np.testing.assert_allclose(
        file.read(0, start, start + length), values[start * rate :][: length * rate], atol=STEP
    )


@given(
    changes=st.lists(st.tuples(st.integers(0, 1023), st.sampled_from(list(b"0199 -.e\0\xff"))), max_size=6),
    length_kept=st.one_of(st.none(), st.integers(0, 4000)),
)
def test_a_damaged_file_is_read_or_clearly_refused(path, changes, length_kept):
    content = bytearray(
        edf_bytes([Trace("C3-A2", noise(40)), Trace("LOC", noise(40))], notes=[(0, 30, "N2")])
    )
    for index, byte in changes:
        content[index] = byte
    path.write_bytes(content[:length_kept])
    try:
        assert inspect(path)["type"] in ("recording", "hypnogram")
    except InputError as error:
        assert "night.edf" in str(error) and error.remedy


def test_a_recording_is_known_by_its_content(tmp_path):
    assert inspect(write_edf(tmp_path / "night.dat", [Trace("C3", noise(30))]))["type"] == "recording"


@pytest.mark.parametrize("name", ["night.vhdr", "night_raw.fif", "night.set"])
@pytest.mark.filterwarnings("ignore")
def test_other_formats_come_through_mne(tmp_path, name):
    raw = mne.io.RawArray(noise(60)[None] * 1e-6, mne.create_info(["C3-M2"], 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([0, 30], [30, 30], ["Sleep stage W", "Sleep stage N1"]))
    (raw.save if name.endswith("fif") else raw.export)(tmp_path / name, verbose="error")
    report = inspect(tmp_path / name)
    assert (report["channels"][0]["name"], report["stages"]) == ("C3-M2", ["W", "N1"])
    assert report["channels"][0]["std_uv"] == pytest.approx(noise(60).std(), rel=1e-3)


@pytest.mark.parametrize(
    ("offset", "text", "cause"),
    [
        (236, "99999999", "claims 99,999,999"),
        (252, "9999", "limit is 512"),
        (244, "99999   ", "limit is 72 h"),
    ],
)
def test_a_header_that_claims_too_much_is_refused_before_allocating(path, offset, text, cause):
    content = bytearray(edf_bytes([Trace("C3", noise(30))]))
    content[offset : offset + len(text)] = text.encode()
    path.write_bytes(content)
    tracemalloc.start()
    with pytest.raises(InputError, match=cause):
        open_signals(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20


@pytest.mark.parametrize(
    ("word", "values"),
    [
        ("flat", np.zeros(18000)),
        ("clipped", np.clip(noise(90, 200, 40), -45, 45)),
        ("mains hum", noise(90, 200, 5) + 40 * np.sin(np.arange(18000) * np.pi / 2 + 1)),
        ("implausible amplitude", noise(90, 200, 0.3)),
    ],
)
def test_bad_channels_are_flagged(path, word, values):
    assert has_warning(inspect(write_edf(path, [Trace("C3-A2", values, 200)])), f"C3-M2: {word} in 100%")
