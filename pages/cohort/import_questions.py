"""What an import has to ask: what the stage codes mean, and what the channels are."""

from collections import Counter, defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np
import streamlit as st

from engine.domain.stages import STAGE_NAMES, UNSCORED_NAME
from engine.importing.plan import PlannedNight
from engine.recordings.channel_map import unused_labels
from engine.recordings.errors import UnknownCodesError
from engine.recordings.hypnograms.codes import Codes, code_key, parse_stage_codes
from engine.recordings.hypnograms.vocabulary import STAGE_OF_NAME, stage_name_of
from engine.recordings.montage import Assignment, check_mapping, guess_mapping, montage_key
from engine.recordings.signals.formats import open_signals
from engine.recordings.signals.signal_file import SignalFile
from engine.support.errors import InputError
from engine.support.words import listed
from pages.cohort.hypnogram_preview import show_preview
from pages.cohort.mapping_editor import edited_mapping
from pages.shared import session
from pages.shared.text import md, show_error

_NAMES = [*STAGE_NAMES, "NREM", "Sleep", UNSCORED_NAME]
_CONVENTIONS = {
    "aasm": "0 wake, 1-3 NREM, 4 REM",
    "isruc": "0 wake, 1-3 NREM, 5 REM (ISRUC)",
    "rk": "0 wake, 1-4 NREM, 5 REM (R&K, Profusion)",
    "ucd": "0 wake, 1 REM, 2-5 NREM (UCD)",
}
_MOST_CODES = 16


def codes_text(codes: Codes) -> str:
    return ", ".join(f"{label}={stage}" for label, stage in codes.items() if label)


def ask_for_codes(asking: list[tuple[PlannedNight, UnknownCodesError]]) -> None:
    """One folder at a time, as files from different sources can use the same numbers differently."""
    if not asking:
        return
    first = asking[0][1]
    asking = [
        (night, error) for night, error in asking if Path(error.source).parent == Path(first.source).parent
    ]
    codes = sorted({code_key(label) for _, error in asking for label in error.unknown})[:_MOST_CODES]
    counts, source = Counter(map(code_key, first.labels)), first.source.replace("\\", "/").rpartition("/")[2]
    with st.container(border=True):
        others = f" and {len(asking) - 1} more in its folder" if len(asking) > 1 else ""
        st.markdown(
            f"**What do the codes in {md(source)}{others} mean?** Sources differ: REM can be 1, 2, 4 or 5."
        )
        convention = st.selectbox(
            "Coding convention", list(_CONVENTIONS), None, format_func=_CONVENTIONS.__getitem__, width=400
        )
        suggested, answers = parse_stage_codes(convention), {}
        with st.container(horizontal=True):
            for code in codes:
                index = _NAMES.index(suggested[code]) if code in suggested else None
                label = f"{md(code[:20])} ({counts[code]}×)"
                answers[code] = st.selectbox(
                    label, _NAMES, index, key=f"code {convention} {code}", width=115, placeholder="Stage"
                )
        text = ",".join(f"{code}={stage}" for code, stage in answers.items() if stage)
        given = parse_stage_codes(asking[0][0].stage_codes) | parse_stage_codes(text)
        meanings = [given.get(code_key(label), stage_name_of(label)) for label in first.labels]
        show_preview(np.array([STAGE_OF_NAME[name or UNSCORED_NAME] for name in meanings]), 30)
        if st.button("Use these codes", type="primary", disabled=not all(answers.values())):
            for night, _ in asking:
                night.stage_codes = codes_text(parse_stage_codes(night.stage_codes) | parse_stage_codes(text))
            st.rerun()


def edit_mappings(
    nights: list[PlannedNight], on_saved: Callable[[], None], *, opened: set[Path | str]
) -> None:
    montages: dict[str, list[SignalFile]] = defaultdict(list)
    for path in filter(None, (night.path for night in nights)):
        try:
            file = open_signals(path)
        except (InputError, OSError):
            continue  # reported with its night
        montages[montage_key(file)].append(file)
    for key, files in montages.items():
        title = f"Channel mapping of {md(files[0].path.name)}"
        if len(files) > 1:
            title += f" and {len(files) - 1} like it"
        mapping = session.workspace().store.cohort.mapping(key) or guess_mapping(files[0])
        if unused := unused_labels(files[0], mapping):
            title += f". Left out: {md(listed(unused, 5))}"
        with st.expander(title, any(file.path in opened for file in files)):
            if _edit_mapping(key, files[0], mapping):
                on_saved()
                st.rerun()


def _edit_mapping(key: str, file: SignalFile, known: list[Assignment]) -> bool:
    store = session.workspace().store.cohort
    mapping = edited_mapping(file, known, key)
    if not st.button("Save for this montage", key=f"remember {key}"):
        return False
    try:
        check_mapping(file, mapping)
    except InputError as error:
        show_error(error)
        return False
    store.remember_mapping(key, mapping)
    return True
