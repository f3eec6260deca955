"""Typed jobs, and the job files of earlier releases.

Each line of tests/formats/jobs-COMMIT.jsonl is a job file as that release wrote it, with ROOT for the
temporary folder. Every job appears twice: queued or running, and then as it ended.
"""

import json
import subprocess
import sys

import pytest

from engine.jobs.kinds import JOB_KINDS
from engine.jobs.kinds.analyses import CompareWithStarter, EvaluateRecipe
from engine.jobs.kinds.importing import AddDemo
from engine.jobs.process import run_job
from engine.jobs.queue import Queue
from engine.jobs.request import ResultId
from tests.making import write_cohort, write_night
from tests.support import ROOT

SUMMARIES = {
    "import": "3 nights imported, 0 unchanged.",
    "demo-start": "2 nights imported, 0 unchanged.",
    "remap": "3 nights done.",
    "score": "1 night scored.",
}


def released_files(commit, root):
    text = (ROOT / f"tests/formats/jobs-{commit}.jsonl").read_text(encoding="utf-8")
    return text.replace("ROOT", root.as_posix()).splitlines()


def place(queue, content):
    """Put a job file into the queue's folder, and return its job."""
    job_id = json.loads(content)["id"]
    (queue.folder / f"{job_id}.json").write_text(content, encoding="utf-8")
    return queue.get(job_id)


@pytest.mark.parametrize(("commit", "kind_count"), [("d8bade0", 9), ("4acb46a", 13)])
def test_every_released_job_file_opens_with_its_typed_request_and_result(tmp_path, commit, kind_count):
    queue = Queue(tmp_path)
    for content in released_files(commit, tmp_path):
        stored = json.loads(content)
        job = place(queue, content)
        assert type(job.request) is JOB_KINDS[stored["kind"]]
        assert job.state == stored["state"]
        assert job.request.needed_upload == stored["arguments"].get("upload")
        if job.state == "done":
            assert type(job.result) is job.request.result_type
            assert {name: getattr(job.result, name) for name in stored["result"]} == stored["result"]
            assert job.summary() == SUMMARIES.get(job.kind, "")
        else:
            assert job.summary() == stored["message"]
    assert len({job.kind for job in queue.all()}) == kind_count


@pytest.mark.parametrize("commit", ["d8bade0", "4acb46a"])
def test_the_queued_and_interrupted_jobs_of_a_release_run_as_they_did(empty, lab, tmp_path, commit):
    write_cohort(lab)
    queue = Queue(empty.folder)
    files = released_files(commit, tmp_path)
    new_ids = {}
    for content, ended in zip(files[::2], map(json.loads, files[1::2]), strict=True):
        if ended["state"] == "cancelled":  # the whole demo and a download
            continue
        for old_id, new_id in new_ids.items():
            content = content.replace(old_id, new_id)
        job = place(queue, content)
        if job.request.needed_upload:
            write_night(empty.uploads / job.request.needed_upload, "P04", seed=4)
        run_job(empty.folder, job)
        job = queue.get(job.id)
        assert (job.state, job.message) == ("done", ""), job.kind
        assert job.summary() == SUMMARIES.get(job.kind, "")
        assert len(job.result.errors) == len(ended["result"].get("errors", []))
        if isinstance(job.result, ResultId):
            new_ids[ended["result"]["id"]] = job.result.id
    assert "P04" in empty.store.cohort.recordings()


def test_a_job_file_keeps_the_released_field_names(empty):
    queue = Queue(empty.folder)
    job = queue.submit(empty, CompareWithStarter(run_id="a run"))
    queue.finish(job.id, ResultId(id="starter"))
    stored = json.loads((queue.folder / f"{job.id}.json").read_text())
    assert stored.keys() >= json.loads(released_files("4acb46a", empty.folder)[0]).keys()
    assert stored["arguments"] == {"run": "a run"}
    assert stored["result"]["id"] == "starter"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"kind": "detect"}, "has no job of the kind 'detect'"),
        ({"arguments": {"recipe": {"seed": -1}}}, "its setting recipe.seed cannot be read"),
    ],
)
def test_a_request_that_cannot_be_read_is_listed_and_fails_with_its_cause(empty, changes, cause):
    queue = Queue(empty.folder)
    path = queue.folder / f"{queue.submit(empty, EvaluateRecipe(recipe={})).id}.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    (job,) = queue.active()
    run_job(empty.folder, job)
    assert queue.get(job.id).state == "failed"
    assert cause in queue.get(job.id).summary()


def test_the_same_request_is_queued_once(empty):
    queue = Queue(empty.folder)
    first = queue.submit(empty, AddDemo())
    assert queue.submit(empty, AddDemo()).id == first.id
    queue.cancel(empty.actor, first)
    assert queue.submit(empty, AddDemo()).id != first.id


LISTING_AND_SCHEDULING = """
import sys
from engine import Workspace
from engine.jobs import supervisor

workspace = Workspace(sys.argv[1])
queue = supervisor.Queue(workspace.folder)
first = queue.submit(workspace, supervisor.AddDemo())
supervisor.next_in_side_lane(queue.all(), first)
print(len([(job.request, job.summary()) for job in queue.all()]))
print(*{"sklearn", "mne", "yasa", "lightgbm", "altair", "engine.importing.importer"} & sys.modules.keys())
"""


def test_listing_and_scheduling_jobs_loads_none_of_the_libraries_that_run_them(empty, tmp_path):
    jobs = {place(Queue(empty.folder), content).id for content in released_files("4acb46a", tmp_path)}
    command = [sys.executable, "-c", LISTING_AND_SCHEDULING, empty.folder]
    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert output.split() == [str(len(jobs) + 1)]
