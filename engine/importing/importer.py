"""Carrying out an import plan. One bad file never stops or damages the rest."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from engine.domain.notices import Code, Notice
from engine.importing.facts import format_value
from engine.importing.identity import NightIdentity, identify_nights
from engine.importing.merging import FactsByPerson, MergeResult, NightMerger
from engine.importing.plan import ANY_LAYOUT, ImportPlan, PlannedNight
from engine.importing.planning import plan_import
from engine.importing.preparing import PreparedNight, prepare_night
from engine.recordings.montage import parse_unit
from engine.store.records import Fact
from engine.store.workspace import Workspace
from engine.support.errors import InputError, error_message, is_disk_full
from engine.support.parallel import Progress, map_threads, no_progress, one_core
from engine.support.words import counted, listed

_NIGHTS_AT_ONCE = 4
_MOST_IN_A_TRANSACTION = 200


@dataclass
class ImportResult:
    imported: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    computed: int = 0
    """Feature blocks that had to be computed."""
    warnings: list[Notice] = field(default_factory=list)
    changes: list[Notice] = field(default_factory=list)
    """Those of the warnings that tell of a stored fact: replaced, or kept against what the files say."""
    errors: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    """The labels of signals that became no channel."""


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
    """Imports files and folders, and computes their core features. What is not given stays as stored."""
    plan = plan_import(
        workspace,
        list(map(Path, paths)),
        epoch_seconds=epoch_seconds,
        stage_codes=stage_codes,
        subjects=Path(subjects) if subjects else None,
        attributes=attributes.split(",") if isinstance(attributes, str) else attributes,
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
    plan.warnings += [
        Notice(
            Code.FILE_SKIPPED,
            f"{path.name}: no recording goes with this hypnogram. "
            "Name the two files alike, or use --without-signals.",
        )
        for path in plan.unpaired
    ]
    if plan.likelier_grouping:
        plan.warnings.append(
            Notice(
                Code.IDENTITY,
                f"{plan.likelier_grouping[1]} If so, use --people-by {plan.likelier_grouping[0]}.",
            )
        )
    plan.trim_wake, plan.unit, plan.cohort = trim_wake, unit, cohort
    return run_import(workspace, plan, progress)


def run_import(
    workspace: Workspace, plan: ImportPlan, progress: Progress = no_progress, *, action: str = "imported"
) -> ImportResult:
    """A night with new features is a transaction of its own, so an interrupted import keeps what it did."""
    workspace.actor.require("analyst")
    if plan.unit is not None:
        parse_unit(plan.unit)
    result = ImportResult(warnings=list(plan.warnings), errors=list(plan.problems))
    progress(0, "Reading recordings")
    tasks = list(zip(plan.nights, identify_nights(workspace, plan.nights, thorough=True), strict=True))
    offers = _offers(plan, tasks, result)
    batch: list[PreparedNight] = []
    answered: dict[str, str | None] = {}

    def store_batch() -> None:
        _store(workspace, plan, batch, offers, result, action)
        batch.clear()

    attempts = map_threads(lambda task: _attempt(workspace, plan, *task), tasks, _NIGHTS_AT_ONCE)
    for done, prepared in enumerate(attempts, 1):
        if isinstance(prepared, str):
            result.errors.append(prepared)
        else:
            if any(
                other.identity.id in (prepared.identity.id, prepared.identity.displaces) for other in batch
            ):
                store_batch()
            batch.append(prepared)
            result.errors += [
                error_message(error, on_page=plan.on_page) for error in prepared.understood.failures
            ]
            result.left_out += [
                label for label in prepared.understood.left_out if label not in result.left_out
            ]
            answered |= {each.layout: each.columns for each in prepared.understood.incoming if each.layout}
            if prepared.blocks or len(batch) == _MOST_IN_A_TRANSACTION:
                store_batch()
        progress(done / len(tasks), f"Imported night {done} of {len(tasks)}")
    store_batch()
    for layout, columns in answered.items():
        if workspace.store.cohort.layouts().get(layout) != columns:
            workspace.store.cohort.remember_layout(layout, columns)
    result.imported = list(dict.fromkeys(result.imported))
    result.unchanged = [name for name in dict.fromkeys(result.unchanged) if name not in result.imported]
    result.changes = list(dict.fromkeys(result.changes))
    result.warnings = list(dict.fromkeys(result.warnings))
    return result


def _attempt(
    workspace: Workspace, plan: ImportPlan, night: PlannedNight, identity: NightIdentity | Exception
) -> PreparedNight | str:
    """The night, or what went wrong with it."""
    try:
        if isinstance(identity, Exception):
            raise identity
        return prepare_night(workspace, plan, night, identity)
    except (InputError, OSError) as error:
        return error_message(error, on_page=plan.on_page)
    except Exception as error:
        if is_disk_full(error):
            raise
        return f"{night.source}: {error_message(error)}"


def _offers(
    plan: ImportPlan, tasks: Sequence[tuple[PlannedNight, NightIdentity | Exception]], result: ImportResult
) -> FactsByPerson:
    """One value for each attribute of each person, so that the order of their nights does not matter."""
    values: dict[tuple[str, str], list[float | str]] = defaultdict(list)
    offers: FactsByPerson = defaultdict(dict)
    for night, identity in tasks:
        if isinstance(identity, NightIdentity):
            for name, value in night.subject.of_person.items():
                offers[identity.person].setdefault(name, Fact(value=value, source="table"))
                if name not in night.subject.night_attributes and value not in values[identity.person, name]:
                    values[identity.person, name].append(value)
            if plan.cohort:
                offers[identity.person]["cohort"] = Fact(value=plan.cohort, source="typed")
    for (person, name), given in values.items():
        if len(given) > 1:
            texts = listed([format_value(value) for value in given])
            result.warnings.append(
                Notice(
                    Code.FACT_CONFLICT,
                    f"{person}: the tables give several values for {name} ({texts}); the first counts.",
                )
            )
    return offers


def _is_overtaken(workspace: Workspace, prepared: PreparedNight) -> bool:
    """Whether someone changed this night, or stored its twin, while it was being read."""
    cohort, recording = workspace.store.cohort, prepared.recording
    nights = cohort.recordings()
    if nights.get(recording.id) != prepared.identity.stored:
        return True
    if (
        prepared.identity.person_source != "typed"
        and cohort.current_name(recording.person) != recording.person
    ):
        return True
    others = (night for night in nights.values() if night.id != recording.id)
    return bool(prepared.blocks) and any(night.samples_hash == recording.samples_hash for night in others)


def _store(
    workspace: Workspace,
    plan: ImportPlan,
    batch: list[PreparedNight],
    offers: FactsByPerson,
    result: ImportResult,
    action: str,
) -> None:
    outcomes: list[MergeResult] = []
    # On one core, as other threads could not read the store while this one holds its lock.
    with workspace.store.database.locked(), one_core():
        merger = NightMerger(workspace, offers)
        for prepared in batch:
            current: PreparedNight | str = prepared
            if _is_overtaken(workspace, prepared):
                (identity,) = identify_nights(workspace, [prepared.night], thorough=True)
                current = _attempt(workspace, plan, prepared.night, identity)
            if isinstance(current, str):
                result.errors.append(current)
                continue
            try:
                outcomes.append(merger.merge(current))
            except InputError as error:
                result.errors.append(str(error))
        merger.save(action)
    for outcome in outcomes:
        (result.imported if outcome.is_changed else result.unchanged).append(outcome.id)
        result.computed += outcome.computed
        result.changes += outcome.changes
        result.warnings += outcome.warnings + outcome.changes
