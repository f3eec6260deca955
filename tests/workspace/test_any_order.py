"""Whatever users do, in whatever order: no stated fact or person's label is lost, no model's label is learned
from, and every figure equals a fresh computation or is marked as out of date.

People here never score N3 and the model scores nothing else, so a model's label shows wherever it gets to.
"""

import math
import shutil
import tempfile
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import engine
from engine import InputError, Recipe
from engine.cohort.freshness import changes_since
from engine.domain.stages import Stage
from engine.evaluation.cross_validation import cross_validate
from engine.evaluation.runs import build_run, load_dataset
from engine.hosting import backup
from engine.importing import editing
from engine.jobs.deletion import delete_nights
from engine.recordings.alignment import shift_stages
from engine.reports.sleep_report import report_of_scoring
from engine.scoring import exports
from engine.scoring.scorer import score_recording
from engine.staging.stager import Staging
from engine.store.results import SavedModel, SavedRun
from tests.making import Trace, some_stages, staged_signal, write_edf, write_stages
from tests.support import EFFORT, sql

EPOCHS = 24
NIGHTS = 4
RECIPE = Recipe(families=["band_power"], keep=["band_power:power"])
A_NIGHT = st.integers(0, NIGHTS - 1)
A_NUMBER = st.integers(0, 99)


def by_a_person(seed):
    stages = some_stages(EPOCHS, seed)
    return np.where(stages == Stage.N3, Stage.N2, stages)


class AlwaysN3:
    name = "always N3"
    epoch_seconds = 30

    def stage(self, night):
        return Staging(
            "five-stage", np.tile(np.float32([0.1, 0.1, 0.1, 0.6, 0.1]), (night.recording.grid.count, 1))
        )


@dataclass
class Stated:
    """All that users have said of one stored night."""

    id: str
    person: str
    person_is_typed: bool = False
    former_people: set = field(default_factory=set)
    former_ages: set = field(default_factory=set)
    scale: float = 1
    lights_off: float | None = None
    dose: float | None = None
    hypnograms: set = field(default_factory=set)
    corrections: dict = field(default_factory=dict)
    reference: list | None = None
    """None while a correction or a choice decides it."""


@dataclass
class Files:
    """Where one night's files are now."""

    folder: Path
    stem: str
    stages: np.ndarray
    hypnogram: Path


class Lab(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.scratch = Path(tempfile.mkdtemp())
        self.workspace = engine.Workspace(self.scratch / "workspace")
        self.lab = self.scratch / "lab"
        self.files = []
        self.stated = {}
        self.ages = {}
        self.backed_up = None
        self.serial = 0
        for number in range(NIGHTS):
            stages = by_a_person(number)
            stem = f"P{number}"
            write_edf(self.lab / f"{stem}.edf", [Trace("C3-M2", staged_signal(stages, number))])
            self.files.append(Files(self.lab, stem, stages, write_stages(self.lab / f"{stem}.txt", stages)))

    def teardown(self):
        shutil.rmtree(self.scratch)

    @property
    def store(self):
        return self.workspace.store

    def fresh_name(self, start):
        self.serial += 1
        return f"{start}{self.serial}"

    def pick(self, number):
        return list(self.stated.values())[number % len(self.stated)]

    def import_all(self, **options):
        result = engine.import_recordings(self.workspace, [self.lab], **options)
        assert not result.errors
        by_path = {night.path: night for night in self.store.cohort.recordings().values()}
        for number, files in enumerate(self.files):
            night = by_path[str(files.folder / f"{files.stem}.edf")]
            if number not in self.stated:
                self.stated[number] = Stated(night.id, night.person, reference=files.stages.tolist())
            stated = self.stated[number]
            stages = tuple(files.stages.tolist())
            if stages not in stated.hypnograms and stated.reference is not None:
                stated.reference = list(stages)
            stated.hypnograms.add(stages)

    @initialize()
    def begin(self):
        self.import_all()
        engine.train(self.workspace, RECIPE, "first")

    @rule()
    def import_again(self):
        self.import_all()

    @rule(night=A_NIGHT, dose=A_NUMBER, joins=st.booleans())
    def import_with_a_table(self, night, dose, joins):
        self.import_all()
        stated = self.stated[night]
        person = self.stated[(night + 1) % NIGHTS].person if joins else self.fresh_name("T")
        (self.scratch / "t.csv").write_text(
            f"recording,subject,dose\n{self.files[night].stem},{person},{dose}"
        )
        self.import_all(subjects=self.scratch / "t.csv", attributes=["dose"])
        stated.dose = dose
        if not stated.person_is_typed:
            self.move_to(person, [stated], typed=False)

    @rule(night=A_NIGHT)
    def import_with_a_unit(self, night):
        self.import_all()
        files = self.files[night]
        engine.import_recordings(self.workspace, [files.folder / f"{files.stem}.edf"], unit="mV")
        self.stated[night].scale = 1000

    @rule(night=A_NIGHT, renamed=st.booleans())
    def move_the_files(self, night, renamed):
        files = self.files[night]
        folder = self.lab / self.fresh_name("folder")
        stem = self.fresh_name("R") if renamed else files.stem
        folder.mkdir()
        for path in [*files.folder.glob(f"{files.stem}.*"), *files.folder.glob(f"{files.stem}_*")]:
            path.rename(folder / path.name.replace(files.stem, stem, 1))
        files.hypnogram = folder / files.hypnogram.name.replace(files.stem, stem, 1)
        files.folder = folder
        files.stem = stem
        self.import_all()

    @rule(night=A_NIGHT, renamed=st.booleans())
    def rescore_by_hand(self, night, renamed):
        files = self.files[night]
        if renamed:
            files.hypnogram.unlink()
            files.hypnogram = files.folder / f"{files.stem}_{self.fresh_name('v')}.txt"
        self.serial += 1
        files.stages = by_a_person(100 + self.serial)
        write_stages(files.hypnogram, files.stages)
        self.import_all()

    def move_to(self, person, nights, *, typed):
        before = {stated.person for stated in nights}
        for stated in nights:
            stated.former_people.add(stated.person)
            stated.former_ages.add(self.ages.get(stated.person))
            stated.person = person
            stated.person_is_typed |= typed
        for gone in before - {stated.person for stated in self.stated.values()}:
            if gone in self.ages:
                self.ages.setdefault(person, self.ages.pop(gone))

    def nights_of(self, *people):
        return [stated for stated in self.stated.values() if stated.person in people]

    @precondition(lambda self: self.stated)
    @rule(number=A_NUMBER)
    def rename(self, number):
        person = self.pick(number).person
        name = self.fresh_name("N")
        editing.rename_person(self.workspace, person, name)
        self.move_to(name, self.nights_of(person), typed=True)

    @precondition(lambda self: len({stated.person for stated in self.stated.values()}) > 1)
    @rule(number=A_NUMBER)
    def merge(self, number):
        person = self.pick(number).person
        into = next(stated.person for stated in self.stated.values() if stated.person != person)
        editing.merge_people(self.workspace, person, into)
        self.move_to(into, self.nights_of(person, into), typed=True)

    @precondition(lambda self: len({stated.person for stated in self.stated.values()}) < len(self.stated))
    @rule()
    def split(self):
        leaving = next(stated for stated in self.stated.values() if len(self.nights_of(stated.person)) > 1)
        person = leaving.person
        name = self.fresh_name("S")
        editing.split_person(self.workspace, person, [leaving.id], name)
        staying = [stated for stated in self.nights_of(person) if stated is not leaving]
        # After a merge, each side gets back a name and an age that it once had.
        their_name = self.store.cohort.recording(staying[0].id).person
        assert their_name in {person}.union(*(stated.former_people for stated in staying))
        age_before = self.ages.pop(person, None)
        for owner, nights in ((name, [leaving]), (their_name, staying)):
            self.move_to(owner, nights, typed=True)
            ((age,),) = sql(self.workspace, "SELECT DISTINCT age FROM nights WHERE person = ?", owner)
            if age is not None:
                assert age in {age_before}.union(*(stated.former_ages for stated in nights))
                self.ages[owner] = age
        assert age_before in (None, self.ages.get(name), self.ages.get(their_name))

    @precondition(lambda self: self.stated)
    @rule(number=A_NUMBER, minute=st.integers(31, 38))
    def type_facts(self, number, minute):
        stated = self.pick(number)
        editing.set_person_attributes(self.workspace, stated.person, {"age": str(number)})
        editing.set_lights(self.workspace, stated.id, f"22:{minute}", "")
        self.ages[stated.person] = number
        stated.lights_off = 60 * (minute - 30)

    @precondition(lambda self: self.stated)
    @rule(number=A_NUMBER, by=st.sampled_from([-2, 1]))
    def shift(self, number, by):
        stated = self.pick(number)
        editing.shift_reference(self.workspace, stated.id, by)
        if stated.reference is not None:
            stated.reference = shift_stages(np.array(stated.reference), by, EPOCHS).tolist()

    def scored(self, stated):
        model = self.store.saved.find(SavedModel, "first")
        night = self.store.cohort.recording(stated.id)
        return score_recording(self.workspace, model, AlwaysN3(), night)

    @precondition(lambda self: self.stated)
    @rule(number=A_NUMBER, suffix=st.sampled_from(["csv", "edf"]))
    def score_into_the_folder(self, number, suffix):
        self.import_all()
        night = number % NIGHTS
        stated = self.stated[night]
        files = self.files[night]
        write = exports.hypnogram_csv if suffix == "csv" else exports.hypnogram_edf
        content = write(self.scored(stated), self.store.cohort.recording(stated.id))
        (files.folder / f"{files.stem}_auto.{suffix}").write_bytes(content)
        self.import_all()

    @precondition(lambda self: self.stated)
    @rule(
        number=A_NUMBER, stage=st.sampled_from([0, 1, 2, 4]), of_the_model=st.booleans(), chosen=st.booleans()
    )
    def correct(self, number, stage, of_the_model, chosen):
        stated = self.pick(number)
        epoch = 2 + number % (EPOCHS - 4)
        reference = self.store.scorings.reference_of(self.store.cohort.recording(stated.id))
        base = self.scored(stated) if of_the_model else reference
        key = self.store.scorings.correct(base, epoch, stage)
        stated.corrections[key, epoch] = stage
        if chosen:
            editing.set_reference(self.workspace, stated.id, key)
            stated.reference = None

    @rule(trains=st.booleans())
    def analyse(self, trains):
        try:
            if trains:
                engine.train(self.workspace, RECIPE, self.fresh_name("model"))
            else:
                engine.evaluate(self.workspace, RECIPE)
        except InputError:  # too few people, or too few of their labels
            return
        assert not changes_since(self.workspace, self.store.saved.all()[0])

    @precondition(lambda self: self.stated)
    @rule(number=A_NUMBER)
    def delete(self, number):
        person = self.pick(number).person
        assert not delete_nights(self.workspace, self.store.cohort.nights_of(person))
        self.stated = {night: stated for night, stated in self.stated.items() if stated.person != person}
        self.ages.pop(person, None)

    @rule()
    def back_up(self):
        backup.backup(self.workspace, self.scratch / "backup.zip", force=True)
        self.backed_up = deepcopy((self.stated, self.ages))

    @precondition(lambda self: self.backed_up)
    @rule()
    def restore(self):
        shutil.rmtree(backup.restore(self.workspace.folder, self.scratch / "backup.zip", replace=True))
        self.stated, self.ages = deepcopy(self.backed_up)

    @invariant()
    def no_stated_fact_is_lost(self):
        query = "SELECT *, scale FROM nights JOIN channels USING (recording)"
        columns = "recording, person, age, lights_off_s, scale"
        assert sorted(sql(self.workspace, f"SELECT {columns} FROM ({query})")) == sorted(
            (s.id, s.person, self.ages.get(s.person), s.lights_off, s.scale) for s in self.stated.values()
        )
        doses = dict(sql(self.workspace, "SELECT recording, number FROM night_attributes"))
        assert doses == {stated.id: stated.dose for stated in self.stated.values() if stated.dose is not None}

    @invariant()
    def no_persons_label_is_lost(self):
        for stated in self.stated.values():
            truths = {s.head.id: s.truth.tolist() for s in self.store.scorings.of(stated.id)}
            assert stated.hypnograms <= set(map(tuple, truths.values()))
            assert all(truths[key][epoch] == stage for (key, epoch), stage in stated.corrections.items())
            if stated.reference is not None:
                assert truths[self.store.cohort.recording(stated.id).reference] == stated.reference

    @invariant()
    def no_models_label_is_learned_from(self):
        query = (
            "SELECT 1 FROM epochs WHERE stage = 'N3' UNION ALL SELECT 1 FROM predictions WHERE scored = 'N3'"
        )
        assert not sql(self.workspace, query)
        for model in self.store.saved.of_kind(SavedModel):
            assert model.loso is None or model.loso.f1["N3"] is None

    @invariant()
    def every_figure_is_fresh_or_marked(self):
        unmarked = [head for head in self.store.saved.all() if not changes_since(self.workspace, head)]
        dataset = load_dataset(self.workspace, RECIPE) if unmarked else None
        for head in unmarked:
            assert head.n_subjects == len(dataset.people)
            if isinstance(head, SavedModel):
                assert head.n_epochs == (dataset.rows.y >= 0).sum()
            if head.n_subjects > 1:
                fresh = build_run(self.workspace, dataset, RECIPE, cross_validate(dataset, RECIPE))
                assert (head.kappa if isinstance(head, SavedRun) else head.loso.kappa) == pytest.approx(
                    fresh.saved.kappa
                )
            if isinstance(head, SavedRun):
                assert engine.open_run(self.workspace, head.id).summary() == fresh.summary() | {
                    "run": head.id
                }
        measures = sql(
            self.workspace, "SELECT scoring, map(list(measure), list(value)) FROM measures GROUP BY 1"
        )
        assert dict(measures) == {
            key: report_of_scoring(scoring, self.store.cohort.recording(scoring.head.recording))
            for key, scoring in self.store.scorings.all().items()
        }


TestLab = Lab.TestCase
TestLab.settings = settings(
    max_examples=math.ceil(6 * EFFORT),
    stateful_step_count=20,
    phases=[Phase.generate],  # shrinking would take many minutes
)
