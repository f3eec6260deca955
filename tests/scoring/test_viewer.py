"""What the Night page is given to draw."""

import edfio
import mne
import numpy as np
import pytest

import engine
from engine import InputError
from engine.domain.channel_kinds import CHANNEL_KINDS
from engine.features.slow_waves import share_within, slow_waves
from engine.recordings.hypnograms import read_hypnograms
from engine.scoring.display import DisplaySettings
from engine.scoring.review import parse_epoch
from engine.scoring.viewer import ViewerWindow, read_traces
from tests.making import Trace, write_edf

TIME = np.arange(200 * 300) / 200

UNFILTERED = dict.fromkeys(CHANNEL_KINDS, (None, None))


def traces(workspace, name, epoch, **settings):
    recording = workspace.store.cohort.recording(name)
    display = DisplaySettings(**settings)
    loaded = read_traces(
        recording,
        workspace.real_path(recording.path),
        ViewerWindow.around(recording, epoch, display),
        display,
    )
    return {trace.channel.name: trace for trace in loaded}


def test_the_files_own_samples_in_the_users_order(demo):
    recording = demo.store.cohort.recording("demo-01")
    usual = list(traces(demo, "demo-01", 10))
    assert usual.index("E1-M2") < usual.index("F3-M2") < usual.index("O1-M2") < usual.index("Chin EMG")
    order = DisplaySettings().swapped(recording.channels, "E1-M2", "Chin EMG").order
    shown = traces(demo, "demo-01", 10, filters=UNFILTERED, order=("Cz", *order), shown={"O1-M2": False})
    assert next(iter(shown)) == "Chin EMG"
    assert set(usual) - set(shown) == {"O1-M2"}
    raw = mne.io.read_raw_edf(demo.real_path(recording.path), include=["F3-A2"], verbose="error")
    np.testing.assert_allclose(
        shown["F3-M2"].values, 1e6 * raw.get_data(start=27_000, stop=36_000)[0], atol=1e-3
    )


def test_a_long_page_keeps_every_peak_and_is_blank_before_the_night(demo):
    whole = traces(demo, "demo-01", 1, filters=UNFILTERED)["C3-M2"].values
    decimated = traces(demo, "demo-01", 1, filters=UNFILTERED, page_seconds=300)["C3-M2"].values
    seconds = np.linspace(-135, 225, len(decimated), endpoint=False)
    assert np.isnan(decimated[seconds < -1]).all()
    assert not np.isnan(decimated[seconds > 1]).any()
    assert decimated[(seconds > 0.3) & (seconds < 90)].max() == whole[50:].max()


def test_filters_notch_and_spectrum_on_known_sines(empty, lab):
    hum, alpha = (np.sin(2 * np.pi * hz * TIME) for hz in (50, 10))
    write_edf(lab / "a.edf", [Trace("C3-M2", 30 * hum + 20 * alpha + 100, 200)])
    engine.import_recordings(empty, [lab])

    def highest(**settings):
        return traces(empty, "a", 5, page_seconds=10, **settings)["C3-M2"].values.max()

    assert highest(filters=UNFILTERED) == pytest.approx(150, abs=1)
    assert highest(filters=UNFILTERED, notch_hz=50) == pytest.approx(120, abs=1)
    assert highest(filters={"EEG": (1, None)}, notch_hz=50) == pytest.approx(20, abs=1)
    power = 10 ** (traces(empty, "a", 5)["C3-M2"].spectra[1] / 10)
    assert (power.argmax() + 1) / 2 == 10
    assert power.sum() / 2 == pytest.approx(20**2 / 2, rel=0.01)


@pytest.mark.parametrize(
    ("hz", "height", "share"),
    [(0.5, 80, 1), (2, 80, 1), (1, 80, 1), (1, 70, 0), (2.5, 200, 0), (0.4, 200, 0)],
)
def test_slow_waves_are_those_of_the_rule(hz, height, share):
    waves = slow_waves(height / 2 * np.sin(2 * np.pi * hz * TIME) + 8 * np.sin(2 * np.pi * 13 * TIME), 200)
    assert share_within(waves, 90, 120) == pytest.approx(share)


def test_slow_waves_separate_a_real_scorers_n3_from_n2(shared):
    stages = read_hypnograms(shared / "ucd-night" / "ucddb018_stage.txt")[0].stages
    waves = slow_waves(100 * edfio.read_edf(shared / "ucd-night" / "ucddb018.rec").signals[0].data, 128)
    shares = np.array([share_within(waves, 30 * epoch, 30 * epoch + 30) for epoch in range(len(stages))])
    assert np.median(shares[stages == 3]) > 0.15 > 0.1 > np.median(shares[stages == 2])


def test_an_epoch_is_parsed_from_a_number_or_a_time(empty, lab):
    write_edf(lab / "a.edf", [Trace("C3-M2", np.sin(TIME), 200)], time="23.58.00")
    engine.import_recordings(empty, [lab])
    recording = empty.store.cohort.recording("a")
    epochs = [parse_epoch(recording, text) for text in ("3", " 23:59 ", "0:01:30", "12:01 am", "+0:02")]
    assert epochs == [2, 2, 7, 6, 4]
    for text, cause in (
        ("0", "1 to 10"),
        ("11", "outside"),
        ("23:00", "23:58:00 to 00:02:30"),
        ("x", "neither"),
    ):
        with pytest.raises(InputError, match=cause):
            parse_epoch(recording, text)
