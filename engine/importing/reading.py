"""Read the headers and hypnograms of a planned night, and choose its epochs."""

from dataclasses import dataclass, replace

from engine.cohort.sources import open_source, source_path
from engine.domain.channel_kinds import kinds_in_words
from engine.domain.notices import Notice
from engine.importing.hypnogram_files import HypnogramFiles
from engine.importing.identity import NightIdentity
from engine.importing.mapping import ChannelMapping, choose_mapping
from engine.importing.plan import USUAL_EPOCH_SECONDS, ImportPlan, PlannedNight
from engine.importing.scorings import IncomingScoring, is_file_missing, root_scoring
from engine.recordings.alignment import fit_to_grid, on_signal_clock
from engine.recordings.channel_map import unused_labels
from engine.recordings.clock import Clock, seconds_between
from engine.recordings.epoch_grid import EpochGrid
from engine.recordings.hypnograms import Hypnogram
from engine.recordings.montage import Channel, resolve_channels
from engine.recordings.signals.formats import open_signals
from engine.recordings.signals.signal_file import SignalFile
from engine.store.records import Recording
from engine.store.workspace import Workspace
from engine.support.errors import ChannelMappingError, InputError

_SAME_PHASE_SECONDS = 0.01
_MAX_LABELS_IN_ERROR = 12


@dataclass
class ParsedNight:
    """Hold what a night's files say. `file` and `mapping` are None if the signals stay as they are stored."""

    file: SignalFile | None
    mapping: ChannelMapping | None
    channels: list[Channel]
    grid: EpochGrid
    start: float | None
    """This is the start in seconds after midnight."""
    incoming: list[IncomingScoring]
    """These are the scorings in its files, fitted to `grid`."""
    signal_warnings: list[Notice]
    notes: list[Notice]
    time_shift: float
    """These seconds are added to stored times, whose zero moves when a night without signals gets them."""
    failures: list[InputError]
    """These are the errors of those hypnograms that the night can be imported without."""
    lights: tuple[float | None, float | None]
    """The lights come from the recording's annotations or a file of events.

    They are in seconds from the signal's start.
    """

    @property
    def left_out(self) -> list[str]:
        """Return the labels of the signals that do not become channels."""
        if not self.file or not self.mapping:
            return []
        return unused_labels(self.file, self.mapping.applied)

    @property
    def warnings(self) -> list[Notice]:
        warnings = [*self.signal_warnings, *self.notes]
        for scoring in self.incoming:
            warnings += [warning.about(scoring.name) for warning in scoring.hypnogram.warnings]
        return warnings


def parse_night(
    workspace: Workspace, plan: ImportPlan, planned: PlannedNight, identity: NightIdentity
) -> ParsedNight:
    """Read a night's channels and scorings onto one grid of epochs. This is quick enough for a preview."""
    stored = identity.stored
    file = _open_signal_file(workspace, plan, planned, identity)
    mapping = None
    channels = list(stored.channels) if stored else []
    warnings: list[Notice] = []
    if file and (identity.path or plan.mapping):
        mapping, channels, warnings = _read_channels(workspace, plan, file, stored)

    epoch_seconds = _epoch_seconds(plan, file, stored)
    files = HypnogramFiles(workspace, plan, planned, identity, file, epoch_seconds)
    scorings = files.read()

    start, length = _time_base(file, stored, scorings)
    for scoring in scorings:
        scoring.hypnogram = on_signal_clock(scoring.hypnogram, start, length)
    time_shift = 0.0
    if file and start and stored and not stored.has_signals and stored.start is not None:
        time_shift = seconds_between(Clock(start.seconds), Clock(stored.start))
    grid = _choose_grid(workspace, file, stored, scorings, epoch_seconds, time_shift)
    if not grid.count:
        raise InputError(
            planned.source, f"it lasts {length:g} s, less than one epoch", "Export the whole night."
        )
    has_signals = bool(file or (stored and stored.has_signals))
    for scoring in scorings:
        scoring.hypnogram = fit_to_grid(scoring.path, scoring.hypnogram, grid, has_signals=has_signals)
    return ParsedNight(
        file=file,
        mapping=mapping,
        channels=channels,
        grid=grid,
        start=start.seconds if start else None,
        incoming=scorings,
        signal_warnings=warnings,
        notes=files.notes,
        time_shift=time_shift,
        failures=files.failures,
        lights=files.lights,
    )


def _epoch_seconds(plan: ImportPlan, file: SignalFile | None, stored: Recording | None) -> float:
    if not stored:
        return plan.epoch_seconds or USUAL_EPOCH_SECONDS
    if stored.has_signals and not file:
        return stored.grid.seconds  # Other epochs would need other features.
    return plan.epoch_seconds or stored.grid.seconds


def _open_signal_file(
    workspace: Workspace, plan: ImportPlan, planned: PlannedNight, identity: NightIdentity
) -> SignalFile | None:
    """Open the planned file, or the stored night's if a new mapping or hypnogram needs it."""
    if identity.path:
        return open_signals(identity.path)
    stored = identity.stored
    if not stored or not (plan.mapping or (planned.hypnograms and stored.has_signals)):
        return None
    try:
        return open_source(stored, source_path(workspace, stored))
    except InputError:
        if plan.mapping:
            raise
        return None  # A hypnogram can be added without the signals.


def _read_channels(
    workspace: Workspace, plan: ImportPlan, file: SignalFile, stored: Recording | None
) -> tuple[ChannelMapping, list[Channel], list[Notice]]:
    if plan.mapping:
        mapping = ChannelMapping(plan.mapping, "typed", None)
    else:
        mapping = choose_mapping(workspace, file, stored, plan.unit, plan.channels)
    channels, warnings = resolve_channels(file, mapping.applied)
    warnings = file.warnings + warnings
    if not channels:
        labels = ", ".join(repr(signal.label) for signal in file.signals[:_MAX_LABELS_IN_ERROR])
        example = file.signals[0].label if file.signals else "X1"
        raise ChannelMappingError(
            file.path,
            " ".join([f"none of its channels ({labels}) is a usable {kinds_in_words()}.", *warnings]),
            f'Say what they are, as in --channels "{example}=EEG", '
            "or in the channel mapping on the Cohort page.",
            on_page="Say what they are in the channel mapping.",
        )
    return mapping, channels, warnings


def _end_of(hypnogram: Hypnogram) -> float:
    """Return the end of the last epoch, in seconds."""
    return hypnogram.offset + len(hypnogram.stages) * hypnogram.epoch_seconds


def _time_base(
    file: SignalFile | None, stored: Recording | None, scorings: list[IncomingScoring]
) -> tuple[Clock | None, float]:
    """Return the night's start and its length in seconds. Without signals, the hypnograms set both."""
    if file:
        return file.start, file.seconds
    ends = [_end_of(scoring.hypnogram) for scoring in scorings]
    if stored:
        stored_start = None if stored.start is None else Clock(stored.start)
        return stored_start, max([stored.grid.stop, *ends])
    starts = []
    for scoring in scorings:
        start = scoring.hypnogram.start
        if start and start != Clock(0):
            starts.append(start)
    earliest = min(starts, key=lambda clock: seconds_between(starts[0], clock), default=None)
    return earliest, max(ends)


def _anchor_scoring(
    workspace: Workspace, stored: Recording | None, scorings: list[IncomingScoring]
) -> IncomingScoring | None:
    """Return the scoring whose epochs the night should follow, or None to keep the stored epochs."""
    by_people = [scoring for scoring in scorings if scoring.has_truth]
    best = min(by_people, key=lambda scoring: scoring.has_model_labels, default=None)
    if not stored:
        return best or (scorings[0] if scorings else None)
    reference = workspace.store.scorings.reference_of(stored)
    if reference is None or reference.has_model_labels:
        return best
    root = root_scoring(reference, workspace.store.scorings.of(stored.id)).head
    for scoring in sorted(by_people, key=lambda scoring: scoring.has_model_labels):
        is_same_part = scoring.file_name == root.file_name and scoring.part == root.file_part
        if is_same_part and (scoring.file == root.file or scoring.name == root.name):
            return scoring
    return best if is_file_missing(workspace, root) else None


def _choose_grid(
    workspace: Workspace,
    file: SignalFile | None,
    stored: Recording | None,
    scorings: list[IncomingScoring],
    epoch_seconds: float,
    time_shift: float,
) -> EpochGrid:
    """Return epochs in phase with the anchor scoring that cover the signals, or else all hypnograms."""
    if stored and stored.has_signals and not file:
        return stored.grid
    phase = stored.grid.offset + time_shift if stored else 0.0
    anchor = _anchor_scoring(workspace, stored, scorings)
    if anchor and abs((anchor.hypnogram.offset - phase) % epoch_seconds) > _SAME_PHASE_SECONDS:
        phase = anchor.hypnogram.offset
    if file:
        return EpochGrid.covering(file.seconds, epoch_seconds, phase)
    end = stored.grid.stop if stored else 0.0
    for scoring in scorings:
        end = max(end, scoring.hypnogram.offset + len(scoring.hypnogram.stages) * epoch_seconds)
    grid = EpochGrid.covering(0, epoch_seconds, phase)
    return replace(grid, count=round((end - grid.offset) / epoch_seconds))
