"""Run an import. One bad file never stops or damages the rest."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from engine.domain.attributes import format_value
from engine.domain.notices import Code, Notice
from engine.importing.identity import NightIdentity, identify_nights
from engine.importing.merging import FactsByPerson, MergeResult, NightMerger
from engine.importing.plan import ANY_LAYOUT, ImportPlan, PlannedNight
from engine.importing.planning import plan_import
from engine.importing.preparing import PreparedNight, prepare_night
from engine.importing.typed_attributes import adopt_types
from engine.recordings.montage import parse_unit
from engine.store.records import Fact
from engine.store.workspace import Workspace
from engine.support.errors import InputError, error_message, is_disk_full
from engine.support.parallel import Progress, map_threads, no_progress, one_core
from engine.support.words import counted, listed

_PARALLEL_NIGHTS = 4
_MAX_NIGHTS_PER_TRANSACTION = 200


@dataclass
class ImportResult:
    """Hold what an import did. `imported` and `unchanged` hold the ids of recordings."""

    imported: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    computed: int = 0
    """This is the number of feature blocks that had to be computed."""
    warnings: list[Notice] = field(default_factory=list)
    changes: list[Notice] = field(default_factory=list)
    """These are the warnings about a stored fact that was replaced, or was kept although the files differ."""
    errors: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    """These are the labels of signals that did not become channels."""


def import_recordings(
    workspace: Workspace,
    paths: Sequence[str | Path],
    *,
    epoch_seconds: float | None = None,
    stage_codes: str | None = None,
    subjects: str | Path | None = None,
    trim_wake: bool | None = None,
    unit: str | None = None,
    cohort: str | None = None,
    attributes: str | Sequence[str] = (),
    without_signals: bool = False,
    columns: str | None = None,
    channels: str | None = None,
    people_by: str | None = None,
    progress: Progress = no_progress,
) -> ImportResult:
    """Import files and folders, and compute their core features. Omitted options stay as stored."""
    plan = plan_import(
        workspace,
        list(map(Path, paths)),
        epoch_seconds=epoch_seconds,
        stage_codes=stage_codes,
        subjects=Path(subjects) if subjects else None,
        attributes=_names_in(attributes) or None,
        without_signals=without_signals,
        columns={ANY_LAYOUT: columns} if columns else {},
        channels=channels,
        people_by=people_by,
    )
    if plan.unpaired and not plan.nights and not plan.problems:
        raise InputError(
            ", ".join(map(str, paths)),
            f"no recording was found there, only {counted(len(plan.unpaired), 'hypnogram')}",
            "Give the recordings too, or make nights of the hypnograms alone with --without-signals.",
        )
    for path in plan.unpaired:
        text = "no recording goes with this hypnogram. Name the two files alike, or use --without-signals."
        plan.warnings.append(Notice(Code.FILE_SKIPPED, text).about(path.name))
    if plan.likelier_grouping:
        rule, warning = plan.likelier_grouping
        plan.warnings.append(Notice(Code.IDENTITY, f"{warning} To group them so, use --people-by {rule}."))
    if plan.unread_columns and plan.has_only_tables:
        text = (
            f"These columns were not kept: {', '.join(plan.unread_columns)}. To keep one, use --attributes."
        )
        plan.warnings.append(Notice(Code.CONTENT_SKIPPED, text))
    plan.trim_wake = trim_wake
    plan.unit = unit
    plan.cohort = cohort
    return run_import(workspace, plan, progress)


def _names_in(attributes: str | Sequence[str]) -> list[str]:
    names = attributes.split(",") if isinstance(attributes, str) else attributes
    return [name for name in names if name.strip()]


def run_import(
    workspace: Workspace, plan: ImportPlan, progress: Progress = no_progress, *, action: str = "imported"
) -> ImportResult:
    """Carry out a plan, and log it as `action`.

    Each night with new features is stored at once, so an interrupted import keeps what it has done.
    """
    workspace.actor.require("analyst")
    if plan.unit is not None:
        parse_unit(plan.unit)
    result = ImportResult(warnings=list(plan.warnings), errors=list(plan.problems))
    progress(0, "Reading recordings")
    tasks = list(zip(plan.nights, identify_nights(workspace, plan.nights, thorough=True), strict=True))
    person_facts = _facts_by_person(plan, tasks, result)
    result.changes += adopt_types(workspace, plan.numeric_by_attribute)
    result.warnings += result.changes
    batch: list[PreparedNight] = []
    columns_by_layout: dict[str, str | None] = {}

    def flush() -> None:
        _store_batch(workspace, plan, batch, person_facts, result, action)
        batch.clear()

    def add(prepared: PreparedNight) -> None:
        affected_ids = (prepared.identity.id, prepared.identity.displaces)
        if any(other.identity.id in affected_ids for other in batch):
            flush()  # A transaction may change each night only once.
        batch.append(prepared)
        parsed = prepared.parsed
        result.errors += [error_message(error, on_page=plan.on_page) for error in parsed.failures]
        result.left_out += [label for label in parsed.left_out if label not in result.left_out]
        for incoming in parsed.incoming:
            if incoming.layout:
                columns_by_layout[incoming.layout] = incoming.columns
        if prepared.blocks or len(batch) == _MAX_NIGHTS_PER_TRANSACTION:
            flush()

    attempts = map_threads(lambda task: _try_prepare(workspace, plan, *task), tasks, _PARALLEL_NIGHTS)
    for done, prepared in enumerate(attempts, 1):
        if isinstance(prepared, str):
            result.errors.append(prepared)
        else:
            add(prepared)
        progress(done / len(tasks), f"Imported night {done} of {len(tasks)}")
    flush()
    for layout, columns in columns_by_layout.items():
        if workspace.store.cohort.layouts().get(layout) != columns:
            workspace.store.cohort.remember_layout(layout, columns)
    result.imported = list(dict.fromkeys(result.imported))
    result.unchanged = [name for name in dict.fromkeys(result.unchanged) if name not in result.imported]
    result.changes = list(dict.fromkeys(result.changes))
    result.warnings = list(dict.fromkeys(result.warnings))
    return result


def _try_prepare(
    workspace: Workspace, plan: ImportPlan, planned: PlannedNight, identity: NightIdentity | Exception
) -> PreparedNight | str:
    """Return the prepared night, or the message of its error."""
    try:
        if isinstance(identity, Exception):
            raise identity
        return prepare_night(workspace, plan, planned, identity)
    except (InputError, OSError) as error:
        return error_message(error, on_page=plan.on_page)
    except Exception as error:
        if is_disk_full(error):
            raise
        return f"{planned.source}: {error_message(error)}"


def _facts_by_person(
    plan: ImportPlan, tasks: Sequence[tuple[PlannedNight, NightIdentity | Exception]], result: ImportResult
) -> FactsByPerson:
    """Collect one value for each attribute of each person, and add a warning to `result` for conflicts."""
    distinct_values: dict[tuple[str, str], list[float | str]] = defaultdict(list)
    person_facts: FactsByPerson = defaultdict(dict)
    for planned, identity in tasks:
        if isinstance(identity, Exception):
            continue
        for name, value in planned.subject.person_attributes.items():
            person_facts[identity.person].setdefault(name, Fact(value=value, source="table"))
            if name in planned.subject.night_attributes:
                continue  # It may differ between a person's nights.
            if value not in distinct_values[identity.person, name]:
                distinct_values[identity.person, name].append(value)
        if plan.cohort:
            person_facts[identity.person]["cohort"] = Fact(value=plan.cohort, source="typed")
    for (person, name), values in distinct_values.items():
        if len(values) > 1:
            texts = listed([format_value(value) for value in values])
            text = f"the tables give several values for {name} ({texts}), and the first was used."
            result.warnings.append(Notice(Code.FACT_CONFLICT, text).about(person))
    return person_facts


def _is_stale(workspace: Workspace, prepared: PreparedNight) -> bool:
    """Return whether someone changed this night, or stored a duplicate, while it was being read."""
    cohort = workspace.store.cohort
    recording = prepared.recording
    recordings = cohort.recordings()
    if recordings.get(recording.id) != prepared.identity.stored:
        return True
    if cohort.current_name(recording.person) != recording.person:
        return True
    if not prepared.blocks:
        return False
    for other in recordings.values():
        if other.id != recording.id and other.samples_hash == recording.samples_hash:
            return True
    return False


def _store_batch(
    workspace: Workspace,
    plan: ImportPlan,
    batch: list[PreparedNight],
    person_facts: FactsByPerson,
    result: ImportResult,
    action: str,
) -> None:
    """Merge prepared nights with the store in one transaction, and add the outcomes to `result`."""
    outcomes: list[MergeResult] = []
    # Use one core, as other threads could not read the store while this one holds its lock.
    with workspace.store.database.locked(), one_core():
        merger = NightMerger(workspace, person_facts)
        for prepared in batch:
            current: PreparedNight | str = prepared
            if _is_stale(workspace, prepared):
                (identity,) = identify_nights(workspace, [prepared.planned], thorough=True)
                current = _try_prepare(workspace, plan, prepared.planned, identity)
            if isinstance(current, str):
                result.errors.append(current)
                continue
            try:
                outcomes.append(merger.merge(current))
            except InputError as error:
                result.errors.append(str(error))
        merger.save(action)
    for outcome in outcomes:
        if outcome.is_changed:
            result.imported.append(outcome.id)
        else:
            result.unchanged.append(outcome.id)
        result.computed += outcome.computed
        result.changes += outcome.changes
        result.warnings += outcome.warnings + outcome.changes
