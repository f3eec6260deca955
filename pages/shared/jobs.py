"""Start jobs, and show the progress of everyone's."""

import time
from typing import Any

import streamlit as st

from engine.jobs.queue import Job, Queue
from engine.jobs.request import JobRequest, ResultId
from engine.jobs.timing import describe_duration
from engine.support.words import user_name
from pages.shared import session, url_state, widgets
from pages.shared.text import md, show_messages

# Each poll of the queue redraws part of the page, so only a user who is waiting for a job polls often.
_FAST_POLL_SECONDS = 0.7
_SLOW_POLL_SECONDS = 6


def _own_jobs() -> dict[str, str | None]:
    """Return the jobs that this user is waiting for, each with the URL key that will open its result."""
    return st.session_state.setdefault("own_jobs", {})


def _write_to_url() -> None:
    """Name the awaited jobs in the URL, which outlives the session through a reload or a restart."""
    entries = [f"{job_id}-{url_key or ''}" for job_id, url_key in _own_jobs().items()]
    url_state.put(job=".".join(entries) or None)


def _read_from_url() -> None:
    """Wait for the jobs that the URL names, unless it is an earlier address of this session."""
    collected = st.session_state.get("collected_jobs", ())
    for entry in filter(None, (url_state.get("job") or "").split(".")):
        job_id, _, url_key = entry.partition("-")
        if job_id not in collected:
            _own_jobs().setdefault(job_id, url_key or None)


def submit(request: JobRequest, title: str, *, opens: str | None = None) -> None:
    """Queue a job. When it is done, the id of its result is put under the URL key `opens`."""
    pressed = time.time()
    job = Queue(session.FOLDER).submit(session.workspace(), request, title)
    if job.state == "done" and job.submitted < pressed:
        st.session_state["toast"] = "Nothing has changed since this was last run, so that result is shown."
    elif job.submitted < pressed:
        st.session_state["toast"] = "This is already under way, so it was not started again."
    _own_jobs()[job.id] = opens
    _write_to_url()
    st.session_state["ended_jobs"] = []


def button(label: str, request: JobRequest, title: str, *, opens: str | None = None, **options: Any) -> None:
    """Show a button that submits the job. It is disabled for viewers."""
    options.setdefault("type", "primary")
    if not session.may():
        options["disabled"] = True
        options["help"] = "Viewers cannot start jobs."
    widgets.action_button(label, lambda: submit(request, title, opens=opens), **options)


def active() -> list[Job]:
    return Queue(session.FOLDER).active()


def _collect_ended() -> None:
    """Open the result of each of this user's jobs that has ended, or keep the job for `_show_ended`."""
    own_jobs = _own_jobs()
    queue = Queue(session.FOLDER)
    for job_id, url_key in list(own_jobs.items()):
        job = queue.get(job_id)
        if job and job.is_active:
            continue
        del own_jobs[job_id]
        st.session_state.setdefault("collected_jobs", set()).add(job_id)
        if job is None:
            continue
        if url_key and isinstance(job.result, ResultId):
            url_state.put(**{url_key: job.result.id})
        elif job.request.announces_success or job.state != "done":
            st.session_state.setdefault("ended_jobs", []).append(job)


def _dismiss(job: Job) -> None:
    ended = st.session_state.get("ended_jobs", [])
    st.session_state["ended_jobs"] = [other for other in ended if other.id != job.id]


def _show_ended() -> None:
    ended = st.session_state.get("ended_jobs", [])
    for job in ended:
        show = {"done": st.success, "failed": st.error}.get(job.state, st.info)
        if job.state == "done" and job.result.errors:
            show = st.warning
        with st.container(horizontal=True, vertical_alignment="center"):
            show(md(f"{job.title}: {job.summary() or 'done.'}"))
            st.button("Dismiss", key=f"dismiss {job.id}", on_click=_dismiss, args=(job,), type="tertiary")
        show_messages(job.result.errors, st.error)
        show_messages(job.result.changes, st.info)


def forget_ended_on_leaving(page: str) -> None:
    """Clear the outcomes of ended jobs when the user leaves the page on which they were shown."""
    if st.session_state.get("last_page") != page:
        st.session_state["last_page"] = page
        st.session_state["ended_jobs"] = []


def _cancel(job: Job) -> None:
    Queue(session.FOLDER).cancel(session.actor(), job)


def _show_job(job: Job) -> None:
    status = job.message
    if job.state == "queued":
        status = "waiting in the queue"
    elif seconds := job.seconds_left():
        status += f" · {describe_duration(seconds)} left"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.progress(
            min(job.share, 1.0), f"**{md(job.title)}** ({md(user_name(job.actor.name))}) · {md(status)}"
        )
        st.button("Cancel", key=f"cancel {job.id}", on_click=_cancel, args=(job,), disabled=not session.may())


def _show_queue(jobs: list[Job]) -> None:
    """Put other people's waiting jobs in an expander, so that a long queue does not push the page down."""
    own_jobs = _own_jobs()
    hidden = [job for job in jobs[1:] if job.state == "queued" and job.id not in own_jobs]
    for job in jobs:
        if job not in hidden:
            _show_job(job)
    if hidden:
        # The label has no count, because a new label would close the expander.
        with st.expander("Other jobs waiting", key="waiting jobs", on_change="rerun") as expander:
            if expander.open:
                for job in hidden:
                    _show_job(job)


def show() -> None:
    """Show the active jobs, and redraw the page whenever one starts or ends."""
    _read_from_url()
    _collect_ended()
    _write_to_url()
    own_jobs = _own_jobs()
    known_ids = {job.id for job in active()} | set(own_jobs)
    is_waiting = own_jobs or (known_ids and not session.workspace().store.cohort.recordings())

    @st.fragment(run_every=_FAST_POLL_SECONDS if is_waiting else _SLOW_POLL_SECONDS)
    def progress() -> None:
        jobs = active()
        if {job.id for job in jobs} != known_ids:
            st.rerun()
        _show_queue(jobs)

    progress()
    _show_ended()
