"""From paths to a plan: which files make which nights, and what the subject tables say of them."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from engine.domain.notices import Code, Notice
from engine.importing import unpaired_hypnograms
from engine.importing.grouping import regroup
from engine.importing.identity import find_stored_recording
from engine.importing.plan import ImportPlan, PlannedNight
from engine.importing.subject_tables import SubjectTables
from engine.recordings import limits
from engine.recordings.channel_map import parse_channel_map, unmatched_labels
from engine.recordings.errors import ColumnsError, EpochLengthError, UnknownCodesError
from engine.recordings.hypnograms import read_hypnograms
from engine.recordings.hypnograms.codes import parse_stage_codes
from engine.recordings.hypnograms.table.options import parse_columns
from engine.recordings.layouts import FoundFiles, find_recordings
from engine.recordings.naming import is_known_layout
from engine.recordings.signals.formats import open_signals
from engine.recordings.subjects import is_subject_table
from engine.store.workspace import Workspace
from engine.support.errors import InputError

_FEWEST_EPOCHS = 10


def plan_import(
    workspace: Workspace,
    paths: Sequence[Path],
    *,
    epoch_seconds: float | None = None,
    stage_codes: str | None = None,
    subjects: Path | None = None,
    attributes: Sequence[str] = (),
    without_signals: bool = False,
    columns: Mapping[str, str] | None = None,
    channels: str | None = None,
    people_by: str | None = None,
    check: Callable[[Path], None] = lambda path: None,
) -> ImportPlan:
    """Stores nothing. `check` may refuse a path by raising, before anything is read from it."""
    if epoch_seconds is not None:
        limits.check_epoch_seconds(epoch_seconds)
    parse_stage_codes(stage_codes)
    for text in (columns or {}).values():
        parse_columns(text)
    if channels:
        parse_channel_map(channels)
    found = find_recordings(paths, check)
    plan = ImportPlan(
        nights=[],
        epoch_seconds=epoch_seconds,
        columns=dict(columns or {}),
        channels=channels,
        problems=found.problems,
        warnings=found.warnings + _labels_that_no_file_has(found, channels),
    )
    for recording in found.recordings:
        night = PlannedNight(
            path=recording.path,
            id=recording.id,
            person=recording.person,
            person_source="layout" if is_known_layout(recording.path) else "guessed",
            hypnograms=recording.hypnograms,
            notes=recording.notes,
        )
        plan.nights.append(night)
    table_paths, lone = _sort_leftovers(found, subjects, plan)
    added, plan.unpaired = unpaired_hypnograms.for_stored_nights(workspace, lone, stage_codes)
    plan.nights += added
    if without_signals:
        plan.nights += unpaired_hypnograms.as_new_nights(plan.unpaired, stage_codes)
        plan.unpaired = []

    tables = SubjectTables(workspace, attributes)
    tables.read([subjects] if subjects else table_paths, found.session_tables, strictly=bool(subjects))
    if tables.subjects and not plan.nights and not plan.unpaired and not plan.problems:
        plan.nights = tables.stored_nights()
    for night in plan.nights:
        night.stage_codes = stage_codes
        if tables.subjects or tables.sessions:
            tables.describe(night, find_stored_recording(workspace, night))
    regroup(workspace, plan, people_by)
    for night in plan.nights if people_by and tables.subjects else ():
        tables.describe(night, find_stored_recording(workspace, night))  # the table may know its new person
    plan.problems += tables.problems
    plan.warnings += tables.warnings
    plan.further_columns = tables.further_columns
    if not plan.nights and not plan.problems and not plan.unpaired:
        raise InputError(
            ", ".join(map(str, paths)),
            "no recording was found there",
            "Give EDF, BDF or .rec files, or their folder.",
        )
    return plan


def _labels_that_no_file_has(found: FoundFiles, channels: str | None) -> list[Notice]:
    """A folder may hold several montages, so a label is amiss only if every file lacks it."""
    lacking: set[str] | None = None
    for recording in found.recordings if channels else []:
        with suppress(InputError, OSError):
            own = set(unmatched_labels(open_signals(recording.path), channels or ""))
            lacking = own if lacking is None else lacking & own
    return [
        Notice(Code.CHANNEL_MAPPING, f"--channels names {label!r}, which no recording has.")
        for label in sorted(lacking or ())
    ]


def _sort_leftovers(
    found: FoundFiles, subjects: Path | None, plan: ImportPlan
) -> tuple[list[Path], list[Path]]:
    """The subject tables, and the hypnograms that no recording claimed."""
    tables, hypnograms = list(found.subject_tables), []
    for path in found.unpaired:
        if subjects and subjects.exists() and path.samefile(subjects):
            continue
        if is_subject_table(path):
            tables.append(path)
        elif why_not := _why_no_hypnogram(path):
            plan.warnings.append(
                Notice(
                    Code.FILE_SKIPPED,
                    f"{path.name} was skipped: it is no recording or subject table, and as a hypnogram "
                    f"{why_not}.",
                )
            )
        else:
            hypnograms.append(path)
    return tables, hypnograms


def _why_no_hypnogram(path: Path) -> str | None:
    try:
        count = len(read_hypnograms(path)[0].stages)
    except (UnknownCodesError, ColumnsError, EpochLengthError):
        return None
    except InputError as error:
        return error.cause
    except OSError as error:
        return f"it cannot be read ({error.strerror})"
    return None if count >= _FEWEST_EPOCHS else f"it has only {count} epochs"
