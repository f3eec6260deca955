"""Starting jobs, and showing everyone's progress."""

from typing import Any

import streamlit as st

from engine.jobs.queue import Job, Queue
from engine.jobs.request import JobRequest, ResultId
from engine.jobs.timing import describe_duration
from engine.support.words import user_name
from pages.shared import session, url_state
from pages.shared.text import md, show_messages

# Each look at the queue redraws the page, so only someone who waits for a job looks often.
_WAITING_SECONDS, _WATCHING_SECONDS = 0.7, 6


def submit(request: JobRequest, title: str, *, opens: str | None = None) -> None:
    """When it is done, its result becomes this user's view of `opens`."""
    job = Queue(session.FOLDER).submit(session.workspace(), request, title)
    st.session_state.setdefault("own_jobs", {})[job.id] = opens
    st.session_state["ended_jobs"] = []


def button(label: str, request: JobRequest, title: str, *, opens: str | None = None, **options: Any) -> None:
    options = (
        {"type": "primary"} | options | {"disabled": options.get("disabled", False) or not session.may()}
    )
    if not session.may():
        options["help"] = "Viewers cannot start work."
    st.button(label, on_click=submit, args=(request, title), kwargs={"opens": opens}, **options)


def active() -> list[Job]:
    return Queue(session.FOLDER).active()


def _collect_ended() -> None:
    own, queue = st.session_state.setdefault("own_jobs", {}), Queue(session.FOLDER)
    for job_id, opens in list(own.items()):
        if (job := queue.get(job_id)) is None or not job.is_active:
            del own[job_id]
            if job and opens and isinstance(job.result, ResultId):
                url_state.put(**{opens: job.result.id})
            elif job and (job.request.announces_success or job.state != "done"):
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
    """What a job said belongs to the page on which it was shown."""
    if st.session_state.get("last_page") != page:
        st.session_state["last_page"], st.session_state["ended_jobs"] = page, []


def _cancel(job: Job) -> None:
    Queue(session.FOLDER).cancel(session.identified()[0], job)


def _show_job(job: Job) -> None:
    status = "waiting its turn" if job.state == "queued" else job.message
    if job.state != "queued" and (left := job.seconds_left()):
        status += f" · {describe_duration(left)} left"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.progress(
            min(job.share, 1.0), f"**{md(job.title)}** ({md(user_name(job.actor.name))}) · {md(status)}"
        )
        st.button("Cancel", key=f"cancel {job.id}", on_click=_cancel, args=(job,), disabled=not session.may())


def _show_queue(jobs: list[Job]) -> None:
    """Other people's waiting jobs are folded away, so that a long queue does not push the page down."""
    own = st.session_state["own_jobs"]
    folded = [job for job in jobs[1:] if job.state == "queued" and job.id not in own]
    for job in jobs:
        if job not in folded:
            _show_job(job)
    if folded:
        # No count in the label, as a new label would close it.
        with st.expander("Other jobs waiting", key="waiting jobs", on_change="rerun") as waiting:
            if waiting.open:
                for job in folded:
                    _show_job(job)


def show() -> None:
    _collect_ended()
    known = {job.id for job in active()} | set(st.session_state["own_jobs"])

    is_waiting = st.session_state["own_jobs"] or (known and not session.workspace().store.cohort.recordings())

    @st.fragment(run_every=_WAITING_SECONDS if is_waiting else _WATCHING_SECONDS)
    def progress() -> None:
        jobs = active()
        if {job.id for job in jobs} != known:
            st.rerun()
        _show_queue(jobs)

    progress()
    _show_ended()
