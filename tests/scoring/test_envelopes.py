"""A 1 Hz EMG envelope and a 200 Hz EMG are never taken for each other."""

import pytest

import engine
from engine import Recipe
from engine.cohort.inputs import resolve_inputs
from engine.recordings.montage import guess_mapping
from engine.recordings.signals.formats import open_signals
from engine.scoring.training import load_model
from tests.making import Trace, noise, some_stages, staged_signal, write_edf, write_stages

EPOCHS = 30


def chin(rate, label="EMG", seed=0):
    values = noise(30 * EPOCHS, rate, sd=4, seed=seed)
    return Trace(label, abs(values) if rate == 1 else values, rate)


def write_night(folder, seed, rate):
    stages = some_stages(EPOCHS, seed)
    traces = [Trace("C3-M2", staged_signal(stages, seed))]
    if rate:
        traces.append(chin(rate, seed=seed))
    path = write_edf(folder / f"P{seed}.edf", traces)
    write_stages(folder / f"P{seed}.txt", stages)
    return path


def import_nights(workspace, lab, rates):
    for seed, rate in enumerate(rates):
        write_night(lab, seed, rate)
    engine.import_recordings(workspace, [lab])


def test_of_both_in_one_file_the_fast_one_is_the_chin(tmp_path):
    file = open_signals(write_edf(tmp_path / "a.edf", [chin(1, "EMG submental"), chin(200)]))
    assert [assignment.name for assignment in guess_mapping(file)] == ["Chin EMG (2)", "Chin EMG"]


@pytest.mark.parametrize(("rates", "kept_rate"), [((1, 200, 200), 200), ((200, 1, 1), 1), ((1, 200), 200)])
def test_a_cohort_keeps_the_nights_with_the_commoner_rate(empty, lab, rates, kept_rate):
    import_nights(empty, lab, rates)
    inputs = resolve_inputs(empty, Recipe(channels=("EEG", "EMG")))
    assert {recording.channel("Chin EMG").rate for recording in inputs.recordings} == {kept_rate}
    assert inputs.channels[1].rate == kept_rate
    assert "envelope" in inputs.notes[0]
    assert inputs.notes[0].endswith(": P0.")


def test_an_optional_chin_is_dropped_if_no_rate_has_a_majority(empty, lab):
    import_nights(empty, lab, (1, 200, None))
    inputs = resolve_inputs(empty, Recipe(channels=("EEG", "EMG")))
    assert ([channel.name for channel in inputs.channels], len(inputs.recordings)) == (["C3-M2"], 3)


@pytest.mark.parametrize("families", [("amplitude",), ("core",)])
@pytest.mark.parametrize(("trained_rate", "other_rate"), [(1, 200), (200, 1)])
def test_a_model_uses_only_the_rate_that_it_was_trained_on(
    empty, lab, tmp_path, families, trained_rate, other_rate
):
    import_nights(empty, lab, [trained_rate])
    engine.train(empty, Recipe(channels=("EEG", "EMG"), families=families, classifier={"name": "lda"}), "m")
    for rate, is_missing in ((trained_rate, False), (other_rate, True)):
        warnings = engine.score_file(empty, write_night(tmp_path / str(rate), 7, rate), "m").warnings
        assert ("lacks Chin EMG" in " ".join(warnings)) == is_missing

    model = load_model(empty, "m")[1]
    del model.fits[0].slow_channels_  # as in the first model files
    assert model.fits[0].learned_slow("Chin EMG", model.recipe) is (trained_rate == 1)
    assert not model.fits[0].learned_slow("C3-M2", model.recipe)
