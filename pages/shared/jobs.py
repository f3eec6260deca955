"""Start jobs, and show the progress of everyone's."""

from typing import Any

import streamlit as st

from engine.jobs.queue import Job, Queue
from engine.jobs.request import JobRequest, ResultId
from engine.jobs.timing import describe_duration
from engine.support.words import user_name
from pages.shared import session, url_state
from pages.shared.text import md, show_messages

# Each poll of the queue redraws part of the page, so only a user who is waiting for a job polls often.
_FAST_POLL_SECONDS = 0.7
_SLOW_POLL_SECONDS = 6


def submit(request: JobRequest, title: str, *, opens: str | None = None) -> None:
    """Queue a job. When it is done, the id of its result is put under the URL key `opens`."""
    job = Queue(session.FOLDER).submit(session.workspace(), request, title)
    st.session_state.setdefault("own_jobs", {})[job.id] = opens
    st.session_state["ended_jobs"] = []


def button(label: str, request: JobRequest, title: str, *, opens: str | None = None, **options: Any) -> None:
    """Show a button that submits the job. It is disabled for viewers."""
    options.setdefault("type", "primary")
    if not session.may():
        options["disabled"] = True
        options["help"] = "Viewers cannot start jobs."
    st.button(label, on_click=submit, args=(request, title), kwargs={"opens": opens}, **options)


def active() -> list[Job]:
    return Queue(session.FOLDER).active()


def _collect_ended() -> None:
    """Open the result of each of this user's jobs that has ended, or keep the job for `_show_ended`."""
    own_jobs = st.session_state.setdefault("own_jobs", {})
    queue = Queue(session.FOLDER)
    for job_id, url_key in list(own_jobs.items()):
        job = queue.get(job_id)
        if job and job.is_active:
            continue
        del own_jobs[job_id]
        if job is None:
            continue
        if url_key and isinstance(job.result, ResultId):
            url_state.put(**{url_key: job.result.id})
        elif job.request.announces_success or job.state != "done":
            st.session_state.setdefault("ended_jobs", []).append(job)


def _show_ended() -> None:
    ended = st.session_state.get("ended_jobs", [])
    for job in ended:
        show = {"done": st.success, "failed": st.error}.get(job.state, st.info)
        if job.state == "done" and job.result.errors:
            show = st.warning
        with st.container(horizontal=True, vertical_alignment="center"):
            show(md(f"{job.title}: {job.summary() or 'done.'}"))
            st.button("Dismiss", key=f"dismiss {job.id}", on_click=ended.remove, args=(job,), type="tertiary")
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
    own_jobs = st.session_state["own_jobs"]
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
    _collect_ended()
    own_jobs = st.session_state["own_jobs"]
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
