"""Each family agrees with a reference or a known answer, and preprocessing keeps the signal."""

import numpy as np
import pytest
from scipy import signal

from engine.domain.channel_kinds import CHANNEL_KINDS
from engine.domain.feature_settings import Preprocessing
from engine.features.compute import compute_families
from engine.features.families import FAMILIES
from engine.features.families.choi_williams import FREQUENCIES, distribution
from engine.features.families.distance import distances
from engine.features.families.emd import decompose
from engine.features.families.imf_frequency import zero_crossing_frequency
from engine.features.family import Epochs
from engine.features.preprocessing import filter_zero_phase, prepare_epochs
from engine.quality.flags import flag_epochs
from engine.recordings.epoch_grid import EpochGrid, cut_epochs
from engine.recordings.montage import guess_mapping, resolve_channels
from engine.recordings.signals.formats import open_signals
from tests.features import references

TIME = np.arange(3000) / 100
WITH_REFERENCE = [name for name in FAMILIES if hasattr(references, name)]
BY_KNOWN_ANSWER = {
    *("cross_channel", "cwt_entropy", "cwt_renyi", "choi_williams"),
    *("muscle", "distance", "cross_distance", "imf_frequency"),
}
# Where rounding can move a value across the edge of a histogram bin.
TOLERANCE = {"hilbert_huang": 5e-3}


def sine(hz, amplitude=20, time=TIME):
    return amplitude * np.sin(2 * np.pi * hz * time + 0.3)


def eeg_like(epochs, samples, seed=0):
    return signal.lfilter([8], [1, -0.9], np.random.default_rng(seed).standard_normal((epochs, samples)))


def compute_by_name(name, epochs):
    family = FAMILIES[name]
    kind = epochs.kind if epochs.partner is None else f"{epochs.kind}+{epochs.partner.kind}"
    values = compute_families(epochs, [family], len(epochs), epochs.rate)[0]
    return dict(zip((feature.name for feature in family.features(kind)), values.T, strict=True))


def preprocess(values, rate, kind, seconds, settings=None):
    grid = EpochGrid.covering(len(values) / rate, seconds)
    flags = flag_epochs(cut_epochs(values, rate, grid), rate, kind)
    return prepare_epochs(values, rate, kind, grid, flags, settings or Preprocessing())


@pytest.fixture(scope="module")
def real_epochs(shared):
    file = open_signals(shared / "ucd-night/ucddb018.rec")
    channel = resolve_channels(file, guess_mapping(file))[0][0]
    return preprocess(channel.read(file), channel.rate, "EEG", 30).data


def assert_matches_reference(name, data):
    actual = np.column_stack(list(compute_by_name(name, Epochs(data, 100)).values()))
    expected = [getattr(references, name)(epoch.copy()) for epoch in data]
    tolerance = TOLERANCE.get(name, 1e-4)
    np.testing.assert_allclose(actual, expected, rtol=tolerance, atol=tolerance / 10)


def test_every_family_has_a_check():
    assert set(WITH_REFERENCE) | BY_KNOWN_ANSWER == set(FAMILIES)


@pytest.mark.parametrize("seconds", [5, 30])
@pytest.mark.parametrize("name", WITH_REFERENCE)
def test_a_family_equals_its_reference(name, seconds):
    assert_matches_reference(name, eeg_like(2, 100 * seconds))


@pytest.mark.parametrize("name", WITH_REFERENCE)
def test_a_family_equals_its_reference_on_real_epochs(name, real_epochs):
    assert_matches_reference(name, real_epochs[[150, 420]])


@pytest.mark.parametrize("seconds", [5, 30])
@pytest.mark.parametrize(("name", "kind"), [(f.name, kind) for f in FAMILIES.values() for kind in f.kinds])
def test_flat_epochs_are_missing_and_clipped_ones_are_finite(name, kind, seconds):
    parts = []
    for seed, own in enumerate(kind.split("+")):
        data = eeg_like(6, CHANNEL_KINDS[own].analysis_rate * seconds, seed)
        data[0] = 7.0
        data[3] = np.clip(50 * data[3], -90, 90)
        parts.append(preprocess(data.ravel(), CHANNEL_KINDS[own].analysis_rate, own, seconds))
    parts[0].partner = parts[1] if len(parts) > 1 else None
    values = compute_families(parts[0], [FAMILIES[name]], 6, 200)[0]
    assert np.isnan(values[0]).all() and np.isfinite(values[2:5]).all() and not np.isinf(values).any()


def test_a_band_above_the_channels_own_nyquist_is_missing():
    family = FAMILIES["band_power"]
    values = compute_families(preprocess(eeg_like(1, 1920)[0], 64, "EEG", 30), [family], 1, 64)[0][0]
    missing = [
        feature.name for feature, value in zip(family.features("EEG"), values, strict=True) if np.isnan(value)
    ]
    assert missing == ["power_gamma1", "power_gamma2"]


@pytest.mark.parametrize("rate", [100, 128, 200, 256, 500])
def test_preprocessing_keeps_size_and_phase_and_removes_drift_and_mains(rate):
    time = np.arange(90 * rate) / rate
    mains = sine(50, 30, time) * (rate > 100)
    epochs = preprocess(sine(10, 20, time) + sine(0.05, 100, time) + mains, rate, "EEG", 30)
    np.testing.assert_allclose(epochs.data[1], sine(10), atol=0.2)


def test_filtering_in_pieces_equals_scipys():
    values = eeg_like(1, 300_000)[0]
    sections = signal.butter(4, (0.5, 45), "bandpass", fs=100, output="sos")
    np.testing.assert_allclose(
        filter_zero_phase(sections, values, 300), signal.sosfiltfilt(sections, values, padlen=300), atol=1e-9
    )


def test_added_noise_has_the_stated_level():
    clean = eeg_like(1, 9000)[0]
    settings = Preprocessing(band_hz=None, mains_hz=(), noise_snr_db=10)
    added = preprocess(clean, 100, "EEG", 30, settings).data.ravel() - clean
    assert 10 * np.log10(clean.var() / added.var()) == pytest.approx(10, abs=0.2)


def test_the_kernels_imf_energies_agree_with_pyemd_on_real_epochs(real_epochs):
    actual, expected = (
        (decompose(real_epochs[::40], 4, backend) ** 2).sum(axis=2) for backend in ("kernel", "pyemd")
    )
    assert (np.median(np.abs(actual / expected - 1), axis=0) < 0.01).all()


def test_mode_frequencies_of_two_tones():
    values = compute_by_name("imf_frequency", Epochs((sine(11) + sine(1.5, 40))[None], 100))
    assert (values["median1"][0], values["median2"][0]) == (
        pytest.approx(11, rel=0.01),
        pytest.approx(1.5, rel=0.01),
    )
    np.testing.assert_allclose(zero_crossing_frequency(sine(4))[0], 0.04, rtol=0.005)
    steady, wavering = (
        compute_by_name(
            "imf_frequency", Epochs(20 * np.sin(2 * np.pi * 3 * TIME + depth * sine(0.5, 1))[None], 100)
        )
        for depth in (0, 2)
    )
    assert steady["changes1"][0] == 0 and wavering["changes1"][0] > 200


@pytest.mark.parametrize(
    ("name", "kind", "renyi"), [("cwt_entropy", "db", False), ("cwt_renyi", "renyi", True)]
)
def test_wavelet_entropy_sits_in_the_band_of_a_rhythm(name, kind, renyi):
    """The spindle scales pass 13 Hz almost whole, so their coefficients spread as the sine's samples do."""
    values = compute_by_name(name, Epochs(sine(13 + 1 / 30)[None], 100))
    expected = references.histogram_entropy(sine(13 + 1 / 30), renyi=renyi)
    assert values[f"{kind}_spindle"][0] == pytest.approx(expected, abs=0.35)
    assert values[f"{kind}_delta"][0] < 1.01


@pytest.mark.parametrize("name", ["cwt_entropy", "cwt_renyi", "choi_williams"])
def test_doubling_a_broad_signal_adds_one_bit(name):
    data = np.random.default_rng(0).normal(0, 30, (1, 3000))
    single, double = (compute_by_name(name, Epochs(gain * data, 100)) for gain in (1, 2))
    np.testing.assert_allclose([double[key] - single[key] for key in single], 1, atol=0.12)


def test_the_choi_williams_distribution_follows_a_chirp():
    ridge = distribution(20 * signal.chirp(TIME, 5, 30, 25)[None], 100)[0][10:-10]
    np.testing.assert_allclose(FREQUENCIES[ridge.argmax(axis=1)], 5 + TIME[::20][10:-10] * 2 / 3, atol=0.2)
    assert distribution(sine(10)[None], 100)[0, 75].max() == pytest.approx(400, rel=0.01)


def test_opposed_and_unrelated_pairs_of_channels():
    left = eeg_like(1, 3000)
    right = eeg_like(1, 3000, 1)
    opposed = compute_by_name(
        "cross_channel", Epochs(left, 100, "EOG", partner=Epochs(-left / 10, 100, "EOG"))
    )
    strongest = (left.reshape(-1, 50) ** 2).mean(axis=1).max() / 10
    np.testing.assert_allclose(
        np.ravel(list(opposed.values())), [20, 1, -1, -1, np.arcsinh(strongest)], rtol=1e-5
    )
    unrelated = compute_by_name("cross_channel", Epochs(left, 100, "EOG", partner=Epochs(right, 100, "EOG")))
    assert unrelated["correlation"][0] == pytest.approx(np.corrcoef(left, right)[0, 1], rel=1e-4)


def test_muscle_tone_of_a_growing_sine():
    data = np.outer([1, 2, 6], sine(30, 2, np.arange(6000) / 200))
    middle = [values[1] for values in compute_by_name("muscle", Epochs(data, 200, "EMG")).values()]
    line = np.r_[8 * 30, np.zeros(3000)]
    np.testing.assert_allclose(middle, [8, 240, line.mean(), line.std(), 8 * 6000, 4, 1 / 9], rtol=1e-4)


def test_distances_of_known_spectra():
    r = np.array([1.0, 4.0])
    saito = [np.mean(ratio - np.log(ratio) - 1) for ratio in (r, 1 / r)]
    np.testing.assert_allclose(distances(r, np.ones((1, 2)))[0], [np.log(2.5 / 2), saito[0], np.mean(saito)])


def test_distance_from_baseline_of_a_louder_copy():
    """Twice the amplitude makes r = 1/4 at every frequency."""
    data = np.outer([1, 1, 1, 1, 2], eeg_like(1, 3000))
    within = np.column_stack(list(compute_by_name("distance", Epochs(data, 100)).values()))
    expected = [0, 0.25 + np.log(4) - 1, (0.25 + 4) / 2 - 1]
    np.testing.assert_allclose(within[[0, 4]], [[0] * 6, expected * 2], atol=1e-5)
    between = compute_by_name("cross_distance", Epochs(data, 100, partner=Epochs(2 * data, 100, "EOG")))
    np.testing.assert_allclose([values[0] for values in between.values()], expected[:2] * 2, atol=1e-5)
