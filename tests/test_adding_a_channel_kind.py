"""One entry in the registry adds a channel kind, and one that is not for staging moves no result."""

import numpy as np
import pytest

import engine
from engine import Recipe
from engine.cohort.freshness import changes_since
from engine.cohort.inputs import resolve_inputs
from engine.domain.channel_kinds import CHANNEL_KINDS, AmplitudeRange, ChannelKind, LevelRange
from engine.domain.feature_settings import Preprocessing
from engine.features.preprocessing import read_epochs
from engine.importing.inspection import inspect_file
from engine.quality.flags import Flag
from engine.recordings.channel_map import with_channel_map
from engine.recordings.channel_names import parse_label
from engine.recordings.epoch_grid import EpochGrid
from engine.recordings.montage import guess_mapping, montage_key, resolve_channels, with_unit
from engine.recordings.signals.formats import open_signals
from engine.scoring.display import DisplaySettings, Lane
from engine.scoring.viewer import ViewerWindow, read_traces
from engine.store.fingerprint import signal_fingerprint
from tests.making import Trace, noise, some_stages, staged_signal, write_edf, write_stages

EPOCHS = 40
SATURATION = ChannelKind(
    name="StO2",
    unit="%",
    plausible=LevelRange(50, 100),
    label_words=r"\bTISSUE O2\b",
    usual_name="Tissue oxygen",
    analysis_rate=1,
    display_order=60,
    display_range=(70, 100),
)
STRAIN = ChannelKind(
    name="Strain",
    unit="mN",
    plausible=AmplitudeRange(1, 10, 100),
    label_words=r"\bGAUGE\b",
    bids_types=("FORCE",),
    analysis_rate=10,
    passband=(0.1, 2),
    display_order=50,
    display_range=(-30, 30),
    display_band=(0.1, None),
)


@pytest.fixture
def add_kinds(monkeypatch):
    def add():
        for kind in (SATURATION, STRAIN):
            monkeypatch.setitem(CHANNEL_KINDS, kind.name, kind)

    return add


def breathing(rate):
    return 20 * np.sin(2 * np.pi * 0.4 * np.arange(30 * EPOCHS * rate) / rate)


def write_study(folder, seed=0):
    """Write a night whose saturation is 96 %, but for a fall in epoch 2 and a dropout in epoch 5."""
    stages = some_stages(EPOCHS, seed)
    saturation = np.full(30 * EPOCHS * 200, 96.0)
    saturation[65 * 200 : 80 * 200] = 88
    saturation[160 * 200 : 165 * 200] = 0
    traces = [
        Trace("Tissue O2", saturation, 200, "%", (0, 127)),
        Trace("C3-M2", staged_signal(stages, seed)),
        Trace("E1-M2", noise(30 * EPOCHS, seed=seed + 10)),
        Trace("Gauge 1", breathing(25) + noise(30 * EPOCHS, 25, 0.01) + 200, 25, "mN"),
    ]
    path = write_edf(folder / f"P{seed}.edf", traces)
    write_stages(path.with_suffix(".txt"), stages)
    return path


def test_labels_maps_and_sidecars_name_the_new_kinds(lab, add_kinds):
    file = open_signals(write_study(lab))
    assert [each.kind for each in guess_mapping(file)] == ["other", "EEG", "EOG", "other"]
    add_kinds()
    guessed = guess_mapping(file)
    assert [each.kind for each in guessed] == ["StO2", "EEG", "EOG", "Strain"]
    assert [each.name for each in guessed] == ["Tissue oxygen", "C3-M2", "E1-M2", "Gauge 1"]
    assert with_channel_map(file, guessed, "E1-M2=strain")[2].kind == "Strain"
    assert parse_label("Tissue O2 status").kind == "other"
    assert parse_label("EOG gauge").kind == "EOG"

    (lab / "P0_channels.tsv").write_text("name\ttype\nTissue O2\tMISC\nE1-M2\tFORCE\n")
    assert [each.kind for each in guess_mapping(file)] == ["StO2", "EEG", "Strain", "Strain"]


def test_stored_mappings_keep_their_key(lab, add_kinds):
    file = open_signals(write_study(lab))
    (lab / "P0_channels.tsv").write_text("name\ttype\nTissue O2\tMISC\nE1-M2\tFORCE\n")
    before = montage_key(file)
    add_kinds()
    assert montage_key(file) == before


def test_inspect_lists_them_and_gives_no_microvolts(lab, add_kinds):
    add_kinds()
    report = inspect_file(write_study(lab), None, None, None)
    assert [row["kind"] for row in report["channels"]] == ["StO2", "EEG", "EOG", "Strain"]
    assert [row["std_uv"] is None for row in report["channels"]] == [True, False, False, True]
    assert report["left_out"] == []
    assert report["warnings"] == []


def test_a_level_keeps_its_unit_and_values_and_a_waveform_gets_its_own_filter(lab, add_kinds):
    add_kinds()
    file = open_signals(write_study(lab))
    saturation, *_, strain = resolve_channels(file, with_unit(guess_mapping(file), "mV"))[0]
    grid = EpochGrid(0, 30, EPOCHS)

    levels, _ = read_epochs(file, saturation, grid, Preprocessing())
    assert levels.data.shape == (EPOCHS, 30)
    np.testing.assert_allclose(levels.data[2], [96] * 5 + [88] * 15 + [96] * 10, atol=0.01)

    waves, _ = read_epochs(file, strain, grid, Preprocessing())
    np.testing.assert_allclose(waves.data[20], breathing(10)[:300], atol=0.1)


def test_import_flags_them_and_the_viewer_draws_them(empty, lab, add_kinds):
    stored_settings = DisplaySettings(filters=DisplaySettings().filters | {"EEG": (1, 15)}).model_dump_json()
    add_kinds()
    path = write_study(lab)
    engine.import_recordings(empty, [lab])
    recording = empty.store.cohort.recording("P0")
    flags = empty.store.cohort.flags("P0")["Tissue oxygen"]
    assert flags.tolist() == [Flag.IMPLAUSIBLE * (epoch == 5) for epoch in range(EPOCHS)]
    assert not recording.excluded_channels

    display = DisplaySettings.model_validate_json(stored_settings).model_copy(update={"notch_hz": 50})
    traces = read_traces(recording, path, ViewerWindow.around(recording, 2, display), display)
    assert [trace.channel.name for trace in traces] == ["E1-M2", "C3-M2", "Gauge 1", "Tissue oxygen"]
    _, eeg, strain, saturation = traces
    assert set(saturation.values.round(2)) == {88, 96}
    assert abs(strain.values.mean()) < 1  # Its default high-pass filter has removed the offset of 200.
    assert display.lane(saturation.channel) == Lane("%", midline=85, span=30, inverted=False)
    assert display.lane(eeg.channel) == Lane("µV", midline=0, span=150, inverted=True)


@pytest.mark.parametrize("channels", [(), ("EEG", "EOG", "EMG"), ("EEG", "StO2")])
def test_recipes_and_saved_runs_are_unmoved(empty, lab, add_kinds, channels):
    recipe = Recipe(channels=channels, families=["core", "amplitude"])
    for seed in range(2):
        write_study(lab, seed)
    engine.import_recordings(empty, [lab])
    engine.extract(empty, recipe.families)
    before = engine.evaluate(empty, recipe)
    columns = [column.key for column in resolve_inputs(empty, recipe).columns]
    fingerprint = signal_fingerprint(empty.store.cohort.recording("P0"))

    add_kinds()
    engine.import_recordings(empty, [lab])
    empty.store.cohort.change("P0", excluded_channels=("Gauge 1",))
    recording = empty.store.cohort.recording("P0")
    assert len(recording.channels) == 4
    assert signal_fingerprint(recording) == fingerprint
    assert changes_since(empty, before.saved) == []
    assert [column.key for column in resolve_inputs(empty, recipe).columns] == columns
    assert engine.extract(empty, recipe.families) == 0
    assert engine.evaluate(empty, recipe).summary()["confusion"] == before.summary()["confusion"]
