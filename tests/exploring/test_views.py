"""The filter, the hypnogram raster, spectra, outliers, the epoch map and the cohort report."""

import shutil

import edfio
import numpy as np
import pytest
from scipy.signal import welch

import engine
from engine import InputError, Recipe
from engine.charts.cohort.nights import nights_figure
from engine.cohort.freshness import changes_since
from engine.domain.recipe import CohortFilter
from engine.exploration import spectra, summary
from engine.exploration.epoch_map import epoch_map, prediction_outcomes
from engine.exploration.outliers import find_outliers
from engine.exploration.raster import CODE_NAMES, hypnogram_raster
from engine.exploration.sample import select_sample
from engine.importing import editing
from engine.recordings.demo import write_demo
from engine.reports.cohort_report import CohortReportOptions, cohort_report
from tests.making import write_cohort, write_night
from tests.support import HOSTILE_NAMES


def everyone(workspace):
    return select_sample(workspace, CohortFilter())


def test_one_filter_serves_exploring_and_learning(empty, lab):
    write_cohort(lab, ["P01", "P02", "P03", "P04", "P05"])
    (lab / "subjects.csv").write_text("subject,AHI,ward\nP01,3,a\nP02,20,a\nP03,31,a\nP04,,a\nP05,40,b")
    engine.import_recordings(empty, [lab], subjects=lab / "subjects.csv", attributes="AHI,ward")
    cohort = {"where": {"ward": ["a"]}, "within": {"AHI": [15, None], "tst_min": [1, 600]}}
    recipe = Recipe.from_link(Recipe().changed(cohort=cohort).to_link())
    run, sample = engine.evaluate(empty, recipe), select_sample(empty, recipe.cohort)
    assert list(run.by_person) == sample.nights.index.tolist() == ["P02", "P03"]
    assert sample.notes == run.notes[:2] and sample.notes[1] == (
        "The filter “AHI is at least 15” leaves out 2 nights (P01, P04), 1 of them for having no value."
    )
    editing.set_person_attributes(empty, "P04", {"AHI": "16"})
    assert changes_since(empty, run.saved) == ["1 night joined its cohort"]
    with pytest.raises(InputError, match="Widen the filter"):
        engine.evaluate(empty, Recipe().changed(cohort={"where": {"wrd": ["a"]}}))


def test_the_raster_aligns_nights_and_weighs_people_equally(empty, lab):
    write_night(lab, "anna_night1", stages=[0] * 20 + [2] * 60, time="23.50.00")
    write_night(lab, "anna_night2", stages=[0] * 40 + [3] * 60, time="00.10.00", seed=1)
    write_night(lab, "ben", stages=[0] * 10 + [4] * 60, time="23.55.00", seed=2)
    engine.import_recordings(empty, [lab])
    sample = everyone(empty)

    def stages_at(rows, hour):
        column = int((hour - rows.hours[0]) / (rows.hours[1] - rows.hours[0]) * rows.picture.shape[1])
        return [(*CODE_NAMES, "")[code] for code in rows.picture[:, column]]

    rows = hypnogram_raster(sample, "onset", "sol_min")
    assert rows.nights["recording"].tolist() == ["ben", "anna_night1", "anna_night2"]
    assert (stages_at(rows, -0.004), stages_at(rows, 0.004)) == (["W"] * 3, ["REM", "N2", "N3"])
    shares = rows.shares().query("0.2 < hour < 0.3").groupby("stage")["share"].mean()
    assert shares.to_dict() == {"W": 0, "N2": 0.25, "N3": 0.25, "REM": 0.5}
    clock = hypnogram_raster(sample, "clock", None)
    assert (stages_at(clock, 24.1), stages_at(clock, 24.4), stages_at(clock, 24.9)) == (
        ["N2", "", "REM"],
        ["N2", "W", "REM"],
        ["", "N3", ""],
    )
    assert clock.bouts().query("stage == 'N3'")[["from_h", "to_h"]].values.tolist() == [[24.5, 25]]
    with pytest.raises(InputError, match="no known lights-off"):
        hypnogram_raster(sample, "lights", None)
    editing.set_lights(empty, "ben", "23:58", "")
    lit = hypnogram_raster(everyone(empty), "lights", None)
    assert (stages_at(lit, 0.03), stages_at(lit, 0.04)) == (["W"], ["REM"]) and "2 nights" in lit.notes[0]
    assert b"data:image/png" in nights_figure(rows, "sol_min").svg("x")


def test_a_spectrum_is_welchs_in_its_units(real, shared):
    sample, name = everyone(real), "SC4001E0"
    table = spectra.spectra_by_stage(
        sample, spectra.spectral_channels(sample)[0], sample.nights["recording"] == name
    ).table
    signal = edfio.read_edf(real.real_path(real.store.cohort.recording(name).path)).signals[0].data
    stages = real.store.scorings.of(name)[0].stages
    hz, density = welch(signal.reshape(-1, 500)[stages == 2], 100, nperseg=200)
    actual = table[table["stage"] == "N2"].set_index("hz")["db"]
    for low, high in ((4, 6), (12, 14), (20, 25)):
        expected = 10 * np.log10(density[:, (hz >= low) & (hz < high)].mean(axis=1))
        assert actual[(low + high) / 2] == pytest.approx(expected.mean(), abs=0.3)


def test_spectra_count_people_and_not_nights(real):
    sample = everyone(real)
    channel = spectra.spectral_channels(sample)[0]
    table = spectra.spectra_by_stage(sample, channel, sample.nights["has_signals"]).table.query(
        "stage == 'N2'"
    )
    people = [
        spectra.spectra_by_stage(sample, channel, sample.nights["person"] == person).table.query(
            "stage == 'N2'"
        )["db"]
        for person in sample.nights["person"].unique()
    ]
    assert table["db"].tolist() == pytest.approx(np.mean(people, axis=0)) and set(table["n_people"]) == {15}
    half_width = 2.145 * np.std(people, axis=0, ddof=1) / np.sqrt(15)
    assert ((table["high"] - table["low"]) / 2).tolist() == pytest.approx(half_width, rel=1e-3)
    assert set(spectra.night_against_cohort(sample, channel, "N2", "SC4001E0").table["n_people"]) == {14}


def test_excluded_and_model_labelled_epochs_stay_out_of_the_means(empty, lab):
    write_night(lab, "P01", stages=[0] * 10 + [2] * 30)
    engine.import_recordings(empty, [lab])

    def n2():
        sample = everyone(empty)
        return spectra.night_spectra(sample, spectra.spectral_channels(sample)[0])[1][0, 2]

    whole = n2()
    with empty.store.database.write() as connection:
        connection.execute("INSERT INTO flags SELECT 'P01', 'C3-M2', range, 2 FROM range(10, 25)")
    assert np.array_equal(n2(), whole)
    empty.store.cohort.change("P01", exclude_flagged=True)
    later_half = n2()
    empty.store.cohort.change("P01", exclude_flagged=False)
    with empty.store.database.write() as connection:
        connection.execute("UPDATE stages SET origin = 'model' WHERE epoch BETWEEN 10 AND 24")
    assert n2() == pytest.approx(later_half) and not np.allclose(whole, later_half)


def test_sc410_is_named_for_its_lack_of_n3(real):
    table, _ = find_outliers(everyone(real))
    assert "SC410" in table["person"].head(3).tolist() and not table["is_fault"].any()
    assert "N3" in table.query("person == 'SC410'")["reasons"].iloc[0]


def test_planted_faults_come_out_on_top(empty, lab):
    write_demo(lab, people=7, hours=1.2)
    for path in lab.glob("*Second*"):
        path.unlink()

    def rewrite(name, change):
        edf = edfio.read_edf(lab / f"{name}-PSG.edf", lazy_load_data=False)
        change({signal.label: signal for signal in edf.signals})
        edf.write(lab / f"{name}-PSG.edf")

    def swap(signals):
        signals["C3-A2"].label, signals["X1"].label = "X1", "C3-A2"

    rewrite("demo-02", lambda signals: [setattr(s, "physical_dimension", "mV") for s in signals.values()])
    rewrite("demo-04", swap)
    other, own = (edfio.read_edf(lab / f"demo-0{n}-Hypnogram.edf") for n in (1, 6))
    other.starttime = own.starttime
    other.write(lab / "demo-06-Hypnogram.edf")
    assert not engine.import_recordings(empty, [lab]).errors
    table = find_outliers(everyone(empty))[0].set_index("recording")
    assert set(table.index[:3]) == set(table.index[table["is_fault"]]) == {"demo-02", "demo-04", "demo-06"}
    assert "Check its unit" in table["reasons"]["demo-02"] and "another signal" in table["reasons"]["demo-04"]
    assert "hypnogram" in table["reasons"]["demo-06"]


def test_faults_planted_in_real_nights_come_out_on_top(empty, lab, shared):
    paths = sorted((shared / "sleep-edf-5s").glob("SC4*1E*"))
    copies = [lab / path.name for path in paths]
    for path in paths:
        shutil.copyfile(path, lab / path.name)
    signals = [path for path in copies if "PSG" in path.name]
    scorings = [path for path in copies if "PSG" not in path.name]
    content = signals[1].read_bytes()
    signals[1].write_bytes(content[:1024].replace(b"uV  ", b"mV  ") + content[1024:])
    shutil.copyfile(scorings[3], scorings[2])
    assert not engine.import_recordings(empty, [lab], epoch_seconds=5).errors
    table = find_outliers(everyone(empty))[0]
    assert set(table["recording"][:2]) == {path.name[:8] for path in signals[1:3]}


def test_the_map_separates_the_stages_and_marks_a_runs_errors(real):
    sample, recipe = everyone(real), engine.load_recipe("fast")
    points = epoch_map(sample, recipe, within_nights=True).points
    wake, deep = (points[points["stage"] == stage][["x", "y"]] for stage in ("W", "N3"))
    assert np.linalg.norm(wake.mean() - deep.mean()) > 2 * np.linalg.norm(deep.std())
    run = engine.evaluate(real, recipe)
    table = run.prediction_table().merge(points.assign(outcome=prediction_outcomes(sample, run, points)))
    assert len(table) == len(points) and (table["stage"] == table["scored"]).all()
    assert ((table["outcome"] == "right") == (table["scored"] == table["predicted"])).all()
    fewer = epoch_map(sample, recipe.changed(keep=["waveform"]), within_nights=True)
    assert "of 14 kept features" in fewer.notes[0]


def test_table_one_is_over_people(sleep_edf):
    table = summary.table_one(everyone(sleep_edf), "study")[0].set_index(" ")
    assert table.loc["People"].tolist() == ["100", "78", "22"] and table.loc["Nights", "Everyone"] == "197"
    assert table.loc["Sex: F", "Study: telemetry"] == "15 (68 %)"
    assert table.loc["Age", "Study: telemetry"].startswith("40.2 (18.1")


def test_the_report_has_every_view_and_keeps_text_as_text(demo):
    for number, text in enumerate((*HOSTILE_NAMES[:2], *HOSTILE_NAMES[:2]), 1):
        editing.set_person_attributes(demo, f"demo-0{number}", {"diagnosis": text})
    choices = CohortReportOptions("clock", "age", "n3_pct", "diagnosis", None, "N2", Recipe(), "diagnosis")
    page = cohort_report(everyone(demo), choices).decode()
    assert page.count("<img") == 9 and "Table 1" in page and "Not shown" not in page and "ynthetic" in page
    assert HOSTILE_NAMES[0] not in page and "&lt;img src=x" in page


def test_a_report_of_one_night_without_signals_says_what_it_lacks(empty, shared):
    engine.import_recordings(empty, [shared / "hypnograms" / "ST7011JP-Hypnogram.edf"], without_signals=True)
    page = cohort_report(
        everyone(empty), CohortReportOptions("onset", None, "n3_pct", None, None, "N2", Recipe())
    ).decode()
    for cause in (
        "no attributes",
        "hypnograms but no signals",
        "two people independently",
        "fewer than 4 nights",
    ):
        assert cause in page
