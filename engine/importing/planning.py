"""Plan an import: find which files make which nights, and what the subject tables say about them."""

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

_MIN_HYPNOGRAM_EPOCHS = 10


def plan_import(
    workspace: Workspace,
    paths: Sequence[Path],
    *,
    epoch_seconds: float | None = None,
    stage_codes: str | None = None,
    subjects: Path | None = None,
    attributes: Sequence[str] | None = None,
    without_signals: bool = False,
    columns: Mapping[str, str] | None = None,
    channels: str | None = None,
    people_by: str | None = None,
    check: Callable[[Path], None] = lambda path: None,
) -> ImportPlan:
    """Find the nights under `paths`, and store nothing. `check` may refuse a path by raising."""
    # Refuse a mistyped option once, before any file is read.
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
        warnings=found.warnings + _unmatched_label_warnings(found, channels),
    )
    for found_recording in found.recordings:
        planned = PlannedNight(
            path=found_recording.path,
            id=found_recording.id,
            person=found_recording.person,
            person_source="layout" if is_known_layout(found_recording.path) else "guessed",
            hypnograms=found_recording.hypnograms,
            notes=found_recording.notes,
        )
        plan.nights.append(planned)
    table_paths, unpaired = _classify_unpaired(found, subjects, plan)
    added, plan.unpaired = unpaired_hypnograms.for_stored_nights(workspace, unpaired, stage_codes)
    plan.nights += added
    if without_signals:
        plan.nights += unpaired_hypnograms.as_new_nights(plan.unpaired, stage_codes)
        plan.unpaired = []

    tables = SubjectTables(workspace, attributes)
    has_only_tables = not plan.nights and not plan.unpaired and not plan.problems
    tables.read(
        [subjects] if subjects else table_paths,
        found.session_tables,
        must_succeed=bool(subjects),
        are_wanted=has_only_tables or bool(subjects) or set(table_paths) <= set(paths),
    )
    if tables.subjects and has_only_tables:
        plan.nights = tables.plan_stored_nights()
    else:
        tables.expect_people([planned.person for planned in plan.nights])
    for planned in plan.nights:
        planned.stage_codes = stage_codes
        if tables.subjects or tables.sessions:
            tables.apply_to(planned, find_stored_recording(workspace, planned))
    regroup(workspace, plan, people_by)
    if people_by and tables.subjects:  # A table may have a row for the night's new person.
        tables.expect_people([planned.person for planned in plan.nights])
        for planned in plan.nights:
            tables.apply_to(planned, find_stored_recording(workspace, planned))
    plan.problems += tables.problems
    plan.warnings += tables.warnings
    plan.further_columns = tables.further_columns
    plan.unread_columns = tables.unread_columns
    plan.harmless_columns = tables.harmless_columns
    plan.unasked_columns = tables.unasked_columns
    plan.numeric_by_attribute = tables.numeric_by_attribute
    if not plan.nights and not plan.problems and not plan.unpaired:
        raise InputError(
            ", ".join(map(str, paths)),
            "no recording was found there",
            "Give EDF, BDF or .rec files, or their folder.",
        )
    return plan


def _unmatched_label_warnings(found: FoundFiles, channels: str | None) -> list[Notice]:
    """Warn about the labels of --channels that every file lacks. A folder may hold several montages."""
    if not channels:
        return []
    unmatched_by_file = []
    for found_recording in found.recordings:
        with suppress(InputError, OSError):
            unmatched_by_file.append(set(unmatched_labels(open_signals(found_recording.path), channels)))
    if not unmatched_by_file:
        return []
    return [
        Notice(Code.CHANNEL_MAPPING, f"--channels names {label!r}, which no recording has.")
        for label in sorted(set.intersection(*unmatched_by_file))
    ]


def _classify_unpaired(
    found: FoundFiles, subjects: Path | None, plan: ImportPlan
) -> tuple[list[Path], list[Path]]:
    """Split the files that go with no recording into subject tables and hypnograms. Warn of the rest."""
    tables = list(found.subject_tables)
    hypnograms = []
    for path in found.unpaired:
        if subjects and subjects.exists() and path.samefile(subjects):
            continue
        if is_subject_table(path):
            tables.append(path)
        elif reason := _reason_to_skip(path):
            text = (
                f"{path.name} was skipped: it is not a recording or subject table, and "
                f"as a hypnogram {reason}."
            )
            plan.warnings.append(Notice(Code.FILE_SKIPPED, text))
        else:
            hypnograms.append(path)
    return tables, hypnograms


def _reason_to_skip(path: Path) -> str | None:
    """Return why a file is not a hypnogram, or None if it is one or may be once the user has answered."""
    try:
        count = len(read_hypnograms(path)[0].stages)
    except (UnknownCodesError, ColumnsError, EpochLengthError):
        return None
    except InputError as error:
        return error.cause
    except OSError as error:
        return f"it cannot be read ({error.strerror})"
    if count < _MIN_HYPNOGRAM_EPOCHS:
        return f"it has only {count} epochs"
    return None
