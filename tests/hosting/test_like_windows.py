"""What Windows does to files that are in use, and to a standard input that is being read, imitated."""

import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from engine.hosting import backup
from engine.hosting.accounts import Accounts
from engine.hosting.settings import load_settings
from engine.jobs.kinds.importing import AddDemo, FetchSleepEdf
from engine.jobs.queue import Queue
from engine.support import files
from tests.support import ROOT


@pytest.fixture
def refusals(monkeypatch):
    """Reading, replacing or deleting one of our small files works only at each third attempt."""
    attempts = Counter()

    def refusing(name):
        original = getattr(Path, name)

        def method(path, *arguments, **options):
            subject = Path(arguments[0]) if name == "replace" else path
            if subject.suffix in (".json", ".toml"):
                attempts[name] += 1
                if attempts[name] % 3:
                    raise PermissionError(13, "The file is being used by another process", str(subject))
            return original(path, *arguments, **options)

        monkeypatch.setattr(Path, name, method)

    monkeypatch.setattr(files, "_IS_WINDOWS", True)
    for name in ("read_bytes", "replace", "unlink"):
        refusing(name)
    return attempts


def test_job_files_are_read_replaced_and_pruned_while_in_use(empty, refusals, monkeypatch):
    monkeypatch.setattr("engine.jobs.queue._MAX_ENDED_JOBS", 1)
    queue = Queue(empty.folder)
    for people in range(3):
        job = queue.submit(empty, FetchSleepEdf(people=people))
        assert queue.update(job.id, state="done").state == "done"
    assert [job.request.people for job in queue.all()] == [1, 2]
    queue.forget_finished()
    assert queue.all() == [] and set(refusals) == {"read_bytes", "replace", "unlink"}


def test_accounts_and_settings_are_read_and_backed_up_while_in_use(empty, refusals, tmp_path):
    accounts = Accounts(empty.folder)
    for name in ("ann", "tom"):
        accounts.add(empty.actor, name, "admin", None)
    (empty.folder / "settings.toml").write_text("session_hours = 3")
    backup.backup(empty, tmp_path / "backup.zip")
    backup.restore(tmp_path / "restored", tmp_path / "backup.zip")
    assert list(Accounts(tmp_path / "restored").all()) == ["ann", "tom"]
    assert load_settings(tmp_path / "restored").session_hours == 3


@pytest.mark.parametrize(("is_windows", "patience"), [(True, -1), (False, 5)])
def test_a_lasting_refusal_is_an_error_and_not_a_lack_of_accounts(
    tmp_path, refusals, monkeypatch, is_windows, patience
):
    monkeypatch.setattr(files, "_IS_WINDOWS", is_windows)
    monkeypatch.setattr(files, "_RETRY_SECONDS", patience)
    with pytest.raises(PermissionError):
        Accounts(tmp_path).all()
    assert refusals["read_bytes"] == 1


JOB_THAT_LOOKS_AT_STANDARD_INPUT = """
import os, time
from engine.jobs import process

def look(folder, job):
    print(os.path.samestat(os.fstat(0), os.stat(os.devnull)), flush=True)
    time.sleep(600)

process.run_job = look
process._load_libraries = lambda: None
process.main()
"""


def test_a_job_has_a_standard_input_that_nobody_waits_on_and_still_dies_with_the_server(empty):
    job = Queue(empty.folder).submit(empty, AddDemo())
    command = [sys.executable, "-c", JOB_THAT_LOOKS_AT_STANDARD_INPUT, empty.folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=ROOT) as process:
        process.stdin.write(f"{job.id}\n".encode())
        process.stdin.flush()
        assert process.stdout.readline().strip() == b"True"
        process.stdin.close()
        assert process.wait(120) == 1
