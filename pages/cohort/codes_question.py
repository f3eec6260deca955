"""Ask which stage each code of a hypnogram stands for."""

from collections import Counter
from pathlib import Path

import numpy as np
import streamlit as st

from engine.domain.stages import STAGE_NAMES, UNSCORED_NAME
from engine.importing.plan import PlannedNight
from engine.recordings.errors import UnknownCodesError
from engine.recordings.hypnograms.codes import Codes, code_key, parse_stage_codes
from engine.recordings.hypnograms.vocabulary import STAGE_OF_NAME, stage_name_of
from pages.cohort.hypnogram_preview import show_preview
from pages.shared.text import md

_STAGE_OPTIONS = [*STAGE_NAMES, "NREM", "Sleep", UNSCORED_NAME]
_CONVENTIONS = {
    "aasm": "0 wake, 1-3 NREM, 4 REM",
    "isruc": "0 wake, 1-3 NREM, 5 REM (ISRUC)",
    "rk": "0 wake, 1-4 NREM, 5 REM (R&K, Profusion)",
    "ucd": "0 wake, 1 REM, 2-5 NREM (UCD)",
}
_MAX_CODES = 16
_MAX_CODE_LENGTH = 20
_PREVIEW_EPOCH_SECONDS = 30


def format_codes(codes: Codes) -> str:
    """Return the codes as `--stage-codes` takes them, as in "0=W, 5=REM"."""
    return ", ".join(f"{code}={stage}" for code, stage in codes.items() if code)


def _pick_stages(codes: list[str], counts: Counter[str]) -> dict[str, str | None]:
    """Show a select box for each code, which a known convention fills in, and return the answers."""
    convention = st.selectbox(
        "Coding convention", list(_CONVENTIONS), None, format_func=_CONVENTIONS.__getitem__, width=400
    )
    suggested = parse_stage_codes(convention)
    answers = {}
    with st.container(horizontal=True):
        for code in codes:
            index = _STAGE_OPTIONS.index(suggested[code]) if code in suggested else None
            label = f"{md(code[:_MAX_CODE_LENGTH])} ({counts[code]}×)"
            answers[code] = st.selectbox(
                label, _STAGE_OPTIONS, index, key=f"code {convention} {code}", width=115, placeholder="Stage"
            )
    return answers


def _show_hypnogram(labels: tuple[str, ...], codes: Codes) -> None:
    stages = []
    for label in labels:
        name = codes.get(code_key(label), stage_name_of(label))
        stages.append(STAGE_OF_NAME[name or UNSCORED_NAME])
    show_preview(np.array(stages), _PREVIEW_EPOCH_SECONDS)


def ask_for_codes(failures: list[tuple[PlannedNight, UnknownCodesError]]) -> None:
    """Ask about the first failure's folder only, since other sources may use the same codes differently."""
    first_night, first_error = failures[0]
    planned_nights = []
    unknown: set[str] = set()
    for planned, error in failures:
        if Path(error.source).parent == Path(first_error.source).parent:
            planned_nights.append(planned)
            unknown.update(map(code_key, error.unknown))
    files = md(first_error.source.replace("\\", "/").rpartition("/")[2])
    if len(planned_nights) > 1:
        files += f" and {len(planned_nights) - 1} more in its folder"
    with st.container(border=True):
        st.markdown(f"**What do the codes in {files} mean?** Programs differ: REM can be 1, 2, 4 or 5.")
        answers = _pick_stages(sorted(unknown)[:_MAX_CODES], Counter(map(code_key, first_error.labels)))
        answered = parse_stage_codes(",".join(f"{code}={stage}" for code, stage in answers.items() if stage))
        _show_hypnogram(first_error.labels, parse_stage_codes(first_night.stage_codes) | answered)
        if st.button("Use these codes", type="primary", disabled=not all(answers.values())):
            for planned in planned_nights:
                planned.stage_codes = format_codes(parse_stage_codes(planned.stage_codes) | answered)
            st.rerun()
