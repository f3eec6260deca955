import subprocess
import sys
import threading
import time

import psutil
import pytest

import engine
from engine.domain.access import Actor
from engine.jobs import supervisor
from engine.jobs.kinds.analyses import EvaluateRecipe, RunStudy
from engine.jobs.kinds.importing import AddDemo, AddDemoPreview, ImportNights, RemapChannels
from engine.jobs.kinds.scoring import ScoreNights
from engine.jobs.lanes import next_in_main_lane, next_in_side_lane
from engine.jobs.queue import Job, Queue
from engine.jobs.request import JobResult
from engine.jobs.supervisor import supervising
from engine.jobs.timing import correction_factor
from tests.making import write_cohort
from tests.serving import wait_for


def job(request, seconds=None):
    return Job.of(request, title="", actor=Actor("ann", "admin"), key="", expected_seconds=seconds)


PLAN = {"nights": [{"id": "a", "person": "a"}]}
STUDY = job(RunStudy(name="selectors"), 3600)
RUN = job(EvaluateRecipe(recipe={}), 10)
LONG_RUN = job(EvaluateRecipe(recipe={}), 600)
SCORE = job(ScoreNights(model=None, recordings=["a"]))
SCORE_MANY = job(ScoreNights(model=None, recordings=list("abcdefghijk")))
UPLOAD = job(ScoreNights(model=None, plan=PLAN))
IMPORT = job(ImportNights(plan=PLAN))
REMAP = job(RemapChannels(nights=["a"], mapping=[]))
DEMO_START = job(AddDemoPreview())
DEMO = job(AddDemo())


@pytest.mark.parametrize(
    ("running", "waiting", "passes"),
    [
        (STUDY, [LONG_RUN, SCORE_MANY, SCORE, RUN], SCORE),
        (STUDY, [RUN, SCORE], RUN),
        (STUDY, [IMPORT, UPLOAD], UPLOAD),
        (STUDY, [IMPORT, RUN], None),
        (STUDY, [REMAP, SCORE], None),
        (IMPORT, [UPLOAD, RUN, IMPORT], None),
        (IMPORT, [UPLOAD, SCORE], SCORE),
        (DEMO_START, [DEMO, RUN], None),
    ],
)
def test_only_a_short_job_passes_and_only_where_order_does_not_matter(running, waiting, passes):
    assert next_in_side_lane(waiting, running) is passes


def test_no_second_process_is_started_beside_a_job_that_is_about_to_end():
    brief = job(EvaluateRecipe(recipe={}), 2)
    assert next_in_side_lane([SCORE], brief.model_copy(update={"started": time.time()})) is None
    assert next_in_side_lane([SCORE], brief.model_copy(update={"started": time.time() - 60})) is SCORE


def test_the_main_lane_keeps_order_and_imports_alone():
    assert next_in_main_lane([DEMO_START, DEMO], None) is DEMO_START
    assert next_in_main_lane([STUDY, SCORE], UPLOAD) is STUDY
    assert next_in_main_lane([IMPORT, STUDY], UPLOAD) is None
    assert next_in_main_lane([IMPORT], RUN) is None
    assert next_in_main_lane([UPLOAD], UPLOAD) is None


@pytest.mark.parametrize("real", [IMPORT, UPLOAD])
def test_the_demo_gives_way_to_real_nights_and_then_resumes(empty, monkeypatch, real):
    popen = subprocess.Popen
    idle = [sys.executable, "-S", "-c", "import sys; sys.stdin.read()"]
    monkeypatch.setattr(subprocess, "Popen", lambda command, **options: popen(idle, **options))
    monkeypatch.setattr(supervisor, "_compile_for_the_pages", lambda: None)
    queue = Queue(empty.folder)

    def states():
        return [each.state for each in queue.all()]

    with supervising(empty.folder):
        wait_for(lambda: states() == ["running", "queued"])
        submitted = queue.submit(empty, real.request)
        wait_for(lambda: states() == ["queued", "queued", "running"])
        queue.finish(submitted.id, JobResult())
        wait_for(lambda: states() == ["running", "queued", "done"])
    assert queue.all()[0].attempts == 1


def test_only_work_on_the_demo_waits_for_it(empty, lab):
    engine.import_recordings(empty, write_cohort(lab, ["P01", "P02"], epochs=12))
    queue = Queue(empty.folder)
    on_demo = queue.submit(empty, EvaluateRecipe(recipe={"cohort": {"source": "demo"}}))
    on_real = queue.submit(empty, EvaluateRecipe(recipe={}))
    assert next_in_main_lane([DEMO, on_demo, on_real], None) is on_real
    assert next_in_main_lane([DEMO, on_demo], None) is DEMO
    assert next_in_main_lane([on_demo, on_real], None) is on_demo
    assert next_in_side_lane([DEMO, RUN, on_real], STUDY) is on_real


def test_a_short_job_is_done_while_a_long_one_runs_and_teaches_the_estimates(demo):
    def job_processes():
        children = psutil.Process().children()
        return [child for child in children if child.is_running() and str(demo.folder) in child.cmdline()]

    queue = Queue(demo.folder)
    with supervising(demo.folder):
        study = queue.submit(demo, RunStudy(name="selectors"))
        wait_for(lambda: queue.get(study.id).state == "running")
        (process,) = job_processes()
        process.suspend()  # as it loads its libraries: an hour's study that takes no processor time
        short = queue.submit(demo, EvaluateRecipe(recipe={}))
        wait_for(lambda: not queue.get(short.id).is_active)
        assert [queue.get(each.id).state for each in (study, short)] == ["running", "done"]
    assert not job_processes() and not any(each.name == "job supervisor" for each in threading.enumerate())
    queue.forget_finished()
    assert correction_factor(demo.folder, "evaluate") != 1
