"""Show the Activity page: recent jobs and, for admins, the log of who did what."""

import datetime as dt
from typing import Literal

import pandas as pd
import streamlit as st

from engine.jobs.queue import Queue
from engine.support.files import csv_bytes
from engine.support.words import user_name
from pages.shared import layout, session
from pages.shared.downloads import download
from pages.shared.text import format_message, md

_MAX_LOG_ROWS = 2000
_MAX_JOBS_IN_VIEW = 7
_JOBS_HEIGHT = 360

layout.header("Activity", synthetic=False)
st.markdown("**Recent jobs**")
recent = [
    {
        "Submitted": dt.datetime.fromtimestamp(job.submitted).strftime("%Y-%m-%d %H:%M:%S"),
        "By": md(user_name(job.actor.name)),
        "Job": md(job.title),
        "State": job.state,
        "Outcome": format_message(" ".join([job.summary(), *job.result.errors])),
    }
    for job in reversed(Queue(session.FOLDER).all())
]
if recent:
    # Unlike a grid, a plain table wraps its text, so the reason for a failure can be read in full.
    height: int | Literal["content"] = "content"
    if len(recent) > _MAX_JOBS_IN_VIEW:
        height = _JOBS_HEIGHT
    with st.container(height=height, border=False):
        st.table(pd.DataFrame(recent), hide_index=True, border="horizontal")
else:
    st.caption("No job has been run yet.")

st.markdown("**Log of imports, deletions, corrections and exports**")
if session.may("admin"):
    log = pd.DataFrame(session.workspace().store.database.activity(), columns=["Time", "Who", "Did", "What"])
    shown = log.head(_MAX_LOG_ROWS).assign(Who=log["Who"].map(user_name))
    st.dataframe(shown.rename(columns={"Who": "User", "Did": "Action", "What": "Details"}), hide_index=True)
    download("Whole log (CSV)", "activity.csv", lambda: csv_bytes(log))
else:
    st.caption("Only admins see the log.")
