"""Show the Add recordings tab: a folder, uploads, a subject table, Sleep-EDF or the demo."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import streamlit as st

from engine.hosting.identity import sign_in_is_on
from engine.hosting.settings import import_guard
from engine.importing.path_suggestions import suggest_paths
from engine.importing.plan import ImportPlan
from engine.importing.planning import plan_import
from engine.jobs.kinds.importing import AddDemo, FetchSleepEdf
from engine.recordings import limits, sleep_edf
from engine.support.errors import InputError
from pages.cohort.import_preview import show_import_preview
from pages.cohort.pending_import import SESSION_KEY, begin_import
from pages.shared import jobs, session, widgets
from pages.shared.text import md, show_error
from pages.shared.uploading import save_uploads

_TRIM_LABELS = {"auto": "If the recording is day-long", "yes": "Always", "no": "Never"}
_TRIM_VALUES = {"auto": None, "yes": True, "no": False}


def _retry_with(key: str, value: object) -> None:
    """Correct one field of the form, and submit it again."""
    st.session_state[key] = value
    st.session_state["look again"] = True


def _offer_similar_paths(typed: Path) -> None:
    """Offer only paths that this user may import from, so as to reveal nothing of the rest of the server."""
    guard = import_guard(session.FOLDER, shared=sign_in_is_on(session.FOLDER))
    for path in suggest_paths(typed):
        with suppress(InputError):
            guard(path)
            st.button(f"Use {md(path)}", on_click=_retry_with, args=("import path", str(path)))


def _plan_files(
    path: Path | None, files: list[Any], epoch_seconds: float | None, trim_wake: bool | None, cohort: str
) -> None:
    """Begin an import. With a `path`, the uploaded `files` hold its subject table; without, everything."""
    if not (path or files):
        raise InputError("Import", "no file or folder was given", "Give one, then try again.")
    session.actor().require("analyst")
    if epoch_seconds is not None:
        limits.check_epoch_seconds(epoch_seconds)
    guard = import_guard(session.FOLDER, shared=sign_in_is_on(session.FOLDER))
    if path:
        guard(path)
        if not os.path.exists(path):  # noqa: PTH110  (Path.exists raises for a name that is too long.)
            raise InputError(path, "there is no such file or folder on the server", "Check the path.")
    upload = save_uploads(files) if files else None
    options: dict[str, Any] = {"paths": [path or upload], "epoch_seconds": epoch_seconds}
    if path:
        options["subjects"] = next(upload.iterdir()) if upload else None
        options["check"] = guard

    def planner(**answers: Any) -> ImportPlan:
        plan = plan_import(session.workspace(), **options, **answers)
        if not (plan.nights or plan.unpaired or answers):
            cause = " ".join(["no recording or hypnogram was found.", *plan.problems, *plan.warnings])
            raise InputError(path or "These files", cause, "Give EDF files, or their folder.")
        plan.trim_wake = trim_wake
        plan.cohort = cohort or None
        return plan

    begin_import(planner, upload)


def _ask_for_folder() -> tuple[Path | None, list[Any]]:
    """Return the path that was typed, and a list with the subject table, if one was uploaded for it."""
    text = st.text_input(
        "Folder or file",
        help="Subfolders are searched too. Files are read where they are, and never changed.",
        key="import path",
        persist_state="session",
    ).strip()
    subject_table = st.file_uploader("Subject table, if the folder has none")
    if not text:
        return None, []
    path = Path(text.strip('"')).expanduser().absolute()
    return path, [subject_table] if subject_table else []


def _show_files_form(*, uploading: bool) -> None:
    """Show the form for a folder or for uploads. What was typed survives a mistake, and Start again."""
    with st.form("files", border=False):
        if uploading:
            path = None
            files = st.file_uploader(
                "Recordings, hypnograms and a subject table",
                help="A hypnogram that is named like an imported night is added to that night.",
                accept_multiple_files=True,
            )
        else:
            path, files = _ask_for_folder()
        left, middle, right = st.columns(3)
        seconds = left.number_input(
            "Epoch length (s)",
            value=None,
            step=1,
            placeholder="30, or as it is stored",
            key="import seconds",
            persist_state="session",
        )
        trim = middle.selectbox(
            "Trim wake to 30 min around sleep", list(_TRIM_LABELS), format_func=_TRIM_LABELS.__getitem__
        )
        cohort = right.text_input(
            "Cohort name (optional)", help="With named cohorts, you can train on one and test on another."
        )
        is_submitted = st.form_submit_button("Preview the import", type="primary")
    if not (st.session_state.pop("look again", False) or is_submitted):
        return
    try:
        with st.spinner("Reading headers and hypnograms"):
            _plan_files(path, files, seconds, _TRIM_VALUES[trim], cohort.strip())
    except InputError as error:
        show_error(error)
        shortest, longest = limits.EPOCH_SECONDS_RANGE
        if seconds is not None and not shortest <= seconds <= longest:
            st.button("Use epochs of 30 s", on_click=_retry_with, args=("import seconds", 30))
        elif path:
            _offer_similar_paths(path)
        return
    st.rerun()


def _show_subject_table_form() -> None:
    file = st.file_uploader(
        "A CSV or Excel table about people who are already imported, with a subject or recording column"
    )
    if st.button("Preview the table", type="primary", disabled=not file):
        folder = save_uploads([file])
        table = next(folder.iterdir())
        begin_import(
            lambda **answers: plan_import(session.workspace(), [], subjects=table, **answers), folder
        )
        st.rerun()


def _show_sleep_edf() -> None:
    st.write(
        "Sleep-EDF is a public data set of healthy adults, from PhysioNet (Kemp et al. 2000). "
        "Each person has two day-long recordings, which take about 100 MB."
    )
    n_people = st.number_input("People", 2, len(sleep_edf.SUBJECTS), 10, width=200)
    jobs.button("Fetch Sleep-EDF", FetchSleepEdf(people=n_people), "Fetching Sleep-EDF")


def _show_demo() -> None:
    st.write(
        "The demo has eight synthetic nights in the ISRUC montage, for trying things out. "
        "They are never mixed with real nights."
    )
    jobs.button("Add the demo", AddDemo(), "Making the demo cohort")


_TABS = {
    "folder": widgets.Tab("A folder on the server", lambda: _show_files_form(uploading=False)),
    "upload": widgets.Tab("Upload files", lambda: _show_files_form(uploading=True)),
    "subjects": widgets.Tab("A subject table", _show_subject_table_form),
    "sleep-edf": widgets.Tab("Sleep-EDF", _show_sleep_edf),
    "demo": widgets.Tab("The demo", _show_demo),
}


def show_sources() -> None:
    if not session.may():
        st.info("Viewers cannot add recordings. Ask an analyst or an admin.")
    elif SESSION_KEY in st.session_state:
        show_import_preview()
    else:
        widgets.pick_tab("source", _TABS).show()
