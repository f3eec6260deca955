import psutil

import engine
from engine.jobs.kinds.analyses import EvaluateRecipe, ExtractFeatures
from engine.jobs.queue import Queue
from tests.serving import add_accounts, serving, wait_for
from tests.support import cli, cli_json

QUICK = EvaluateRecipe(recipe={})


def slow(level):
    """Return a long extraction. Each noise level makes it a different job."""
    return ExtractFeatures(
        recipe={"families": ["all"], "channels": [], "preprocessing": {"noise_snr_db": level}}
    )


def until(queue, job, condition):
    """Wait until the job meets the condition, and return it as it then is."""
    return wait_for(lambda: condition(found := queue.get(job.id)) and found, 240)


def test_the_queue_with_the_command_line_beside_it(demo, tmp_path):
    add_accounts(demo, ann="admin")
    queue = Queue(demo.folder)
    with serving(demo.folder) as server:
        long = queue.submit(demo, slow(1))
        quick = queue.submit(demo, QUICK)
        assert queue.submit(demo, QUICK).id == quick.id
        until(queue, long, lambda job: job.state == "running")
        queue.cancel(demo.actor, long)
        run = until(queue, quick, lambda job: job.state == "done").result.id
        assert queue.get(long.id).state == "cancelled"
        assert queue.submit(demo, QUICK).result.id == run

        dying = queue.submit(demo, slow(2))
        until(queue, dying, lambda job: job.state == "running")
        psutil.Process(server.process.pid).children()[0].kill()
        assert "stopped unexpectedly" in until(queue, dying, lambda job: job.state == "failed").message

        until(queue, queue.submit(demo, slow(3)), lambda job: job.state == "running")
        cli(demo.folder, "backup", tmp_path / "backup.zip")
        assert cli_json(demo.folder, "evaluate")["n_subjects"] == 4
    cli(tmp_path / "restored", "restore", tmp_path / "backup.zip")
    restored = engine.Workspace(tmp_path / "restored")
    assert engine.open_run(restored, run).summary() == engine.open_run(demo, run).summary()
    assert engine.extract(restored, ["hjorth"]) and "ann" in cli(restored.folder, "user", "list").stdout


def test_a_job_resumes_after_the_server_is_killed(demo):
    queue = Queue(demo.folder)
    job = queue.submit(demo, ExtractFeatures(recipe={"families": ["regularity", "modwt"], "channels": []}))
    with serving(demo.folder):
        until(queue, job, lambda job: job.share > 0)
    assert queue.get(job.id).state == "running"
    with serving(demo.folder):
        done = until(queue, job, lambda job: not job.is_active)
    assert (done.state, done.attempts) == ("done", 2) and done.result.computed < 72
    assert engine.extract(demo, ["regularity", "modwt"]) == 0
