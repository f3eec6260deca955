"""Several people on one server: links, roles, the job queue, names that look like code, and a proxy."""

import csv
import io
import subprocess
from contextlib import contextmanager

import engine
from engine.jobs.queue import Queue
from engine.reports import html_report
from tests.browser.server import forked_server
from tests.hosting.test_jobs import slow
from tests.making import Trace, noise, write_edf, write_night
from tests.serving import add_accounts, serving, wait_for
from tests.support import HOSTILE_NAMES, ROOT, free_port, program

PAGES = ("Cohort", "Night", "Features", "Selection", "Evaluation", "Studies", "Score", "Activity")


def test_a_link_opens_the_same_view_for_a_viewer_who_can_change_nothing(demo, user_of):
    add_accounts(demo, ann="analyst", vic="viewer")
    engine.train(demo, "fast", "m")
    port = free_port()
    with forked_server(demo, port=port) as url:
        ann = user_of(url)
        vic = user_of(url)
        ann.open("features", "ann")
        vic.open("features", "vic")
        ann.pick("Person", "demo-03")
        ann.press(r"2\. .*")
        ann.click("Keep 1")
        vic.page.reload()
        vic.settle()
        view = ann.text.partition("Sign out")[2]
        link = ann.page.url
        vic.sees("Histograms of everyone")
        ann.sees("Histograms of demo-03")

    with forked_server(demo, port=port):
        vic = user_of(url)
        vic.page.goto(link)
        assert "demo-0" not in vic.page.content() and "/sign-in" in vic.page.url
        vic.open(link, "vic")
        vic.sees("Histograms of demo-03")
        assert vic.text.partition("Sign out")[2] == view

        before = demo.store.database.activity()
        buttons = {"Cohort": "Remove the demo", "Selection": "Select features", "Evaluation": "Run"}
        for page, label in (buttons | {"Studies": "Run the study", "Score": "Score"}).items():
            vic.go(page)
            assert vic.button(label).is_disabled() and "synthetic" in vic.text.lower()
        vic.open("night?night=demo-02&epoch=77")
        assert vic.page.get_by_label("Review and correct").first.is_disabled()
        vic.press_keys("3")
        vic.sees("Epoch 77")
        vic.sees("A synthetic label")
        assert demo.store.database.activity() == before
        vic.open("evaluation?run=gone")
        vic.sees("The link names the run “gone”")
        vic.sees("Sign out").click()
        vic.button("Sign out").click()
        vic.button("Sign in").wait_for()


def test_a_long_queue_is_folded_away_and_any_job_can_be_cancelled(demo, serve, user_of):
    queue = Queue(demo.folder)
    jobs = [queue.submit(demo, slow(level), f"Job {level}") for level in range(12)]
    queue.update(jobs[0].id, state="running")
    user = user_of(serve(demo, runs_jobs=False))
    user.open("activity")
    cancel = user.page.get_by_role("button", name="Cancel")
    user.sees("Other jobs waiting")
    assert cancel.count() <= 2
    user.screenshot("queue")
    user.click("Other jobs waiting")
    waiting = user.page.get_by_test_id("stExpanderDetails")
    user.page.locator(f".st-key-cancel-{jobs[-1].id} button").click()
    wait_for(lambda: queue.get(jobs[-1].id).state == "cancelled")
    waiting.get_by_text("Job 11").wait_for(state="detached")
    waiting.get_by_text("Job 10").wait_for()
    assert queue.get(jobs[-2].id).state == "queued"


def test_hostile_names_stay_plain_text(empty, tmp_path, serve, user_of):
    lab = tmp_path / "lab"
    for seed, name in enumerate(HOSTILE_NAMES):
        write_night(lab, name, seed=seed)
    engine.import_recordings(empty, [lab])
    engine.train(empty, engine.Recipe(name=HOSTILE_NAMES[0]), HOSTILE_NAMES[0])
    user = user_of(serve(empty))
    user.open("cohort")
    for name in HOSTILE_NAMES:
        user.page.locator("svg text").get_by_text(name, exact=True).wait_for()
    assert b"'=1+1,'=1+1" in user.download("This table (CSV)")
    assert not user.page.get_by_label("Download as CSV").count()
    user.pick("Night to inspect", HOSTILE_NAMES[0])
    for page in PAGES:
        user.go(page)
        assert not user.page.locator("img[src=x]").count()
    user.go("Features")
    user.pick("Person", HOSTILE_NAMES[0])
    user.sees(f"Histograms of {HOSTILE_NAMES[0]}, 1 night")
    user.go("Evaluation")
    user.press("By person")
    user.page.locator("svg text").get_by_text(HOSTILE_NAMES[0], exact=True).wait_for()
    user.press("Methods and downloads")
    for label in ("Predictions (CSV)", "By person (CSV)"):
        _, *rows = csv.reader(io.StringIO(user.download(label).decode()))
        assert {row[0] for row in rows} == {HOSTILE_NAMES[0], "'=1+1", HOSTILE_NAMES[2]}
    recording = empty.store.cohort.recording(HOSTILE_NAMES[0])
    for report in (
        user.download("Report (HTML)"),
        html_report.night_report(empty, recording, empty.store.scorings.of(recording.id)[0]),
    ):
        user.page.set_content(report.decode())
        assert HOSTILE_NAMES[0] in user.text and not user.page.locator("img[src=x]").count()


@contextmanager
def nginx_in_front_of(server, folder):
    """Run nginx with the site in deploy/ and a certificate of its own, and yield its address."""
    port = free_port()
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=127.0.0.1 -keyout lab.key -out lab.crt"
    subprocess.run([program("openssl"), *request.split()], cwd=folder, check=True, capture_output=True)
    site = (ROOT / "deploy/nginx.conf").read_text().replace("/etc/ssl", str(folder))
    site = site.replace("listen 443", f"listen 127.0.0.1:{port}").replace("8501", str(server.port))
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    temporary_folders = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; "
        f"events {{}} http {{ access_log off; {temporary_folders} {site} }}"
    )
    with subprocess.Popen([program("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as proxy:
        try:
            wait_for((folder / "nginx.pid").exists)
            yield f"https://127.0.0.1:{port}"
        finally:
            proxy.kill()


def test_behind_nginx_with_tls_under_a_sub_path(demo, tmp_path, user_of):
    """This server is a process of its own, with the real job queue."""
    add_accounts(demo, ann="analyst")
    large = write_edf(tmp_path / "large.edf", [Trace("C3-A2", noise(3600))])
    with large.open(
        "r+b"
    ) as file:  # Spare bytes after the last record take it past Streamlit's usual 200 MB.
        file.truncate(250 * 2**20)
    with serving(demo.folder, base="/sleep") as server, nginx_in_front_of(server, tmp_path) as url:
        user = user_of(f"{url}/sleep", ignore_https_errors=True)
        user.open("cohort?cohort=add&source=upload", "ann")
        (cookie,) = [cookie for cookie in user.page.context.cookies() if "session" in cookie["name"]]
        assert (cookie["secure"], cookie["path"]) == (True, "/sleep")
        user.upload(large)
        user.press("Preview the import")
        user.work("Import 1 night")
        assert demo.real_path(demo.store.cohort.recording("large").path).stat().st_size == 250 * 2**20
        user.go("Features")
        user.sees("Histograms of everyone")  # A module writes this, so the modules have loaded.
        assert user.download("Kept features (Parquet)").startswith(b"PAR1")
