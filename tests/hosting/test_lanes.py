import threading
import time

import psutil
import pytest

from engine.domain.access import Actor
from engine.jobs.kinds.analyses import EvaluateRecipe, RunStudy
from engine.jobs.kinds.importing import AddDemo, AddDemoPreview, ImportNights, RemapChannels
from engine.jobs.kinds.scoring import ScoreNights
from engine.jobs.lanes import next_in_main_lane, next_in_side_lane
from engine.jobs.queue import Job, Queue
from engine.jobs.supervisor import supervising
from engine.jobs.timing import correction_factor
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
