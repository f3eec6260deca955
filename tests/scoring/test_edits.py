"""An edit applies once, and only to what it names."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from starlette.routing import Router

import engine
from engine.domain.access import Actor
from engine.hosting import identity
from engine.hosting.edit_route import edit_route
from engine.importing import editing
from engine.scoring.correcting import blank_scoring
from engine.scoring.edits import Edit, EditTarget, apply_edit
from engine.store.corrections import StaleEditError
from engine.support.errors import NotAllowedError
from tests.making import write_night


@pytest.fixture
def workspace(empty, lab):
    engine.import_recordings(empty, [write_night(lab, "P01", stages=[2] * 40)])
    return empty


@pytest.fixture
def target(workspace):
    return EditTarget.of(
        workspace, workspace.store.cohort.recording("P01"), workspace.store.scorings.of("P01")[0]
    )


def apply(workspace, target, edit_id, first, last=None, **fields):
    edit = Edit(id=edit_id, target=target, first=first, last=last or first, **fields)
    apply_edit(workspace, edit, learns=False)


def corrections(workspace):
    scorings = workspace.store.scorings
    made = [each for scoring in scorings.of("P01") for each in scorings.corrections(scoring.head.id)]
    return [(correction.epoch, correction.stage) for correction in made]


def test_a_repeat_changes_nothing_even_after_the_edit_was_undone(workspace, target):
    for _ in range(2):
        apply(workspace, target, "a", 4, stage=3)
        apply(workspace, target, "b", 4, 5, stage=0)
        apply(workspace, target, "c", 4, 5, undoes="b")
    assert corrections(workspace) == [(4, 3)]


def test_racing_repeats_make_one_copy_and_one_correction(workspace, target):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: apply(workspace, target, "a", 4, stage=3), range(4)))
    assert len(workspace.store.scorings.of("P01")) == 2
    assert corrections(workspace) == [(4, 3)]


def test_a_late_undo_or_agreement_leaves_newer_work_alone(workspace, target):
    apply(workspace, target, "a", 4, stage=3)
    apply(workspace, target, "b", 9, stage=1)
    with pytest.raises(StaleEditError, match="not your latest"):
        apply(workspace, target, "c", 4, undoes="a")
    with pytest.raises(StaleEditError, match="already set that epoch to N3"):
        apply(workspace, target, "d", 4, stage=2, agrees=True)
    assert corrections(workspace) == [(4, 3), (9, 1)]


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({"night": "P02"}, StaleEditError),
        ({"grid": "another"}, StaleEditError),
        ({"scoring": "gone"}, StaleEditError),
        ({"author": "ben"}, NotAllowedError),
    ],
)
def test_an_edit_of_anything_else_is_refused(workspace, target, changes, error):
    with pytest.raises(error):
        apply(workspace, target.model_copy(update=changes), "a", 4, stage=3)
    assert len(workspace.store.scorings.of("P01")) == 1


def test_a_scoring_by_hand_is_stored_with_its_first_edit(workspace):
    recording = workspace.store.cohort.recording("P01")
    blank = blank_scoring(workspace, recording)
    apply(workspace, EditTarget.of(workspace, recording, blank), "a", 1, stage=4)
    assert workspace.store.scorings.all()[blank.head.id].stages[:3].tolist() == [-1, 4, -1]


def test_the_log_numbers_epochs_as_the_screen_does_and_names_the_scoring_and_stage(workspace):
    store = workspace.store
    reference = store.scorings.of("P01")[0]
    store.scorings.correct(reference, 0, 3)
    store.scorings.correct(reference, 38, -1, last=39)
    store.scorings.undo(reference.head)
    for _ in range(2):
        store.notes.write(store.cohort.recording("P01"), 6, "Electrode off")
    copy = store.scorings.of("P01")[1].head
    editing.set_reference(workspace, "P01", copy.id)
    editing.remove_scoring(workspace, "P01", reference.head.id)
    assert [entry[2:] for entry in store.database.activity()[5::-1]] == [
        ("corrected", f"P01, “{copy.label}”, epoch 1: N3"),
        ("corrected", f"P01, “{copy.label}”, epochs 39 to 40: Artefact"),
        ("undid a correction", f"P01, “{copy.label}”, epochs 39 to 40: Artefact"),
        ("wrote a note", "P01, epoch 7"),
        ("changed reference", f"P01, from “P01.txt” to “{copy.label}”"),
        ("deleted a scoring", "P01, “P01.txt”"),
    ]


def post(workspace, body):
    """Send a body to the route as the local user, under a base path, and return the status and answer."""
    messages = []

    async def receive():
        return {"type": "http.request", "body": body.encode()}

    async def send(message):
        messages.append(message)

    header = (identity.HEADER.encode(), identity.header_value(identity.Visitor(Actor.local(), "local")))
    scope = {"type": "http", "method": "POST", "path": "/sleep/edits", "headers": [header]}
    asyncio.run(Router([edit_route(workspace.folder)])(scope, receive, send))
    return messages[0]["status"], messages[1]["body"]


def test_the_route_answers_for_each_edit_and_refuses_what_it_cannot_read(workspace, target):
    edit = {"id": "a", "target": target.model_dump(), "first": 40, "last": 40, "stage": 3}
    status, answer = post(workspace, json.dumps([edit, edit | {"id": "b", "first": 39, "last": 39}]))
    refused, saved = json.loads(answer)
    assert status == 200
    assert "no epoch 41" in refused["refusal"]
    assert saved == {"revised": []}
    others = edit | {"target": edit["target"] | {"author": "ben"}}
    bodies = ["{", json.dumps([edit | {"stage": 9}]), " " * 70_000, json.dumps([others])]
    assert [post(workspace, body)[0] for body in bodies] == [400, 400, 413, 401]
    assert corrections(workspace) == [(39, 3)]
