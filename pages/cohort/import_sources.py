"""Where recordings come from."""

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
from pages.cohort import import_preview, pending_import
from pages.shared import jobs, session, widgets
from pages.shared.text import md, show_error
from pages.shared.uploading import save_uploads

_SOURCES = {
    "folder": "A folder on the server",
    "upload": "Upload files",
    "subjects": "A subject table",
    "sleep-edf": "Sleep-EDF",
    "demo": "The demo",
}
_TRIMMING = {"auto": "If day-long", "yes": "Always", "no": "Never"}


def show_sources() -> None:
    if not session.may():
        st.info("Viewers cannot add recordings. Ask an analyst or an admin.")
    elif "import_review" in st.session_state:
        import_preview.show_review()
    else:
        match widgets.tabs("source", _SOURCES):
            case "subjects":
                _subject_table()
            case "sleep-edf":
                _sleep_edf()
            case "demo":
                st.write(
                    "Eight synthetic nights in the ISRUC montage, for trying things out. "
                    "They never mix with real ones."
                )
                jobs.button("Add the demo", AddDemo(), "Making the demo cohort")
            case source:
                _files(uploading=source == "upload")


def _try_again(key: str, value: object) -> None:
    st.session_state[key], st.session_state["look again"] = value, True


def _offer_paths(typed: Path) -> None:
    """Only where this user may import from, so that a guess tells nothing of the rest of the server."""
    guard = import_guard(session.FOLDER, shared=sign_in_is_on(session.FOLDER))
    for path in suggest_paths(typed):
        with suppress(InputError):
            guard(path)
            st.button(f"Use {md(path)}", on_click=_try_again, args=("import path", str(path)))


def _begin(paths: list[Path], files: list[Any], seconds: float | None, trimming: str, cohort: str) -> None:
    """`files` are uploads: a subject table for the `paths`, or without any, the recordings."""
    if not (paths or files):
        raise InputError("Import", "no file or folder was given", "Give one, then look again.")
    session.workspace().actor.require("analyst")
    if seconds is not None:
        limits.check_epoch_seconds(seconds)
    guard = import_guard(session.FOLDER, shared=sign_in_is_on(session.FOLDER))
    for path in paths:
        guard(path)
        if not os.path.exists(path):  # noqa: PTH110  (Path.exists raises for a name that is too long)
            raise InputError(path, "there is no such file or folder on the server", "Check the path.")
    upload = save_uploads(files) if files else None
    options: dict[str, Any] = {"paths": paths or [upload], "epoch_seconds": seconds}
    if paths:
        options["subjects"] = next(upload.iterdir()) if upload else None
        options["check"] = guard

    def planner(**answers: Any) -> ImportPlan:
        plan = plan_import(session.workspace(), **options, **answers)
        if not (plan.nights or plan.unpaired or answers):
            cause = " ".join(["no recording or hypnogram was found.", *plan.problems, *plan.warnings])
            raise InputError(paths[0] if paths else "These files", cause, "Give EDF files, or their folder.")
        plan.trim_wake, plan.cohort = {"yes": True, "no": False}.get(trimming), cohort or None
        return plan

    pending_import.begin(planner, upload)


def _files(*, uploading: bool) -> None:
    """What was typed stays: after a mistake, and after a review that was started again."""
    kept: dict[str, Any] = {"persist_state": "session"}
    paths = []
    with st.form("files", border=False):
        if uploading:
            files = st.file_uploader(
                "Recordings, hypnograms and a subject table",
                help="A hypnogram that is named like a night already here is added to it.",
                accept_multiple_files=True,
            )
        else:
            meaning = "Subfolders are searched too. Files are read in place and never changed."
            if text := st.text_input("Folder or file", help=meaning, key="import path", **kept).strip():
                paths = [Path(text.strip('"')).expanduser().absolute()]
            files = [table] if (table := st.file_uploader("Subject table, if the folder has none")) else []
        length, trim, cohort = st.columns(3)
        seconds = length.number_input(
            "Epoch length (s)",
            value=None,
            step=1,
            placeholder="30, or as it is stored",
            key="import seconds",
            **kept,
        )
        trimming = trim.selectbox(
            "Trim wake to 30 min around sleep", list(_TRIMMING), format_func=_TRIMMING.__getitem__
        )
        name = cohort.text_input(
            "Cohort name (optional)", help="Lets you train on one cohort and test on another."
        )
        is_sent = st.form_submit_button("Preview the import", type="primary")
    if not (st.session_state.pop("look again", False) or is_sent):
        return
    try:
        with st.spinner("Reading headers and hypnograms"):
            _begin(paths, files if paths or uploading else [], seconds, trimming, name.strip())
    except InputError as error:
        show_error(error)
        shortest, longest = limits.EPOCH_SECONDS_RANGE
        if seconds is not None and not shortest <= seconds <= longest:
            st.button("Use epochs of 30 s", on_click=_try_again, args=("import seconds", 30))
        elif paths:
            _offer_paths(paths[0])
        return
    st.rerun()


def _subject_table() -> None:
    file = st.file_uploader(
        "CSV or Excel with a subject or recording column, about people who are here already"
    )
    if st.button("Preview the table", type="primary", disabled=not file):
        folder = save_uploads([file])
        table = next(folder.iterdir())
        pending_import.begin(
            lambda **answers: plan_import(session.workspace(), [], subjects=table, **answers), folder
        )
        st.rerun()


def _sleep_edf() -> None:
    st.write(
        "Healthy adults from PhysioNet (Kemp et al. 2000), two day-long recordings each, "
        "about 100 MB a person."
    )
    people = st.number_input("People", 2, len(sleep_edf.SUBJECTS), 10, width=200)
    jobs.button("Fetch Sleep-EDF", FetchSleepEdf(people=people), "Fetching Sleep-EDF")
