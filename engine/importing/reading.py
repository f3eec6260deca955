"""Reading a planned night as far as its headers and hypnograms, and choosing its epochs."""

from dataclasses import dataclass, field, replace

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
from engine.recordings.montage import Channel, resolve_channels
from engine.recordings.signals.formats import open_signals
from engine.recordings.signals.signal_file import SignalFile
from engine.store.records import Recording
from engine.store.workspace import Workspace
from engine.support.errors import ChannelMappingError, InputError

_SAME_PHASE_SECONDS = 0.01


@dataclass
class ParsedNight:
    """`file` and `mapping` are None where the signals were not read, and stay as they are stored."""

    file: SignalFile | None
    mapping: ChannelMapping | None
    channels: list[Channel]
    grid: EpochGrid
    start: float | None
    """Seconds after midnight."""
    incoming: list[IncomingScoring]
    signal_warnings: list[Notice] = field(default_factory=list)
    notes: list[Notice] = field(default_factory=list)
    zero_moved: float = 0
    """Seconds by which stored times grow, when a night that had no signals gets them."""

    failures: list[InputError] = field(default_factory=list)
    """Of further hypnograms, without which the night can still be imported."""
    lights: tuple[float | None, float | None] = (None, None)
    """From the recording's annotations or a file of events, in seconds from the signal's start."""

    @property
    def left_out(self) -> list[str]:
        return unused_labels(self.file, self.mapping.applied) if self.file and self.mapping else []

    @property
    def warnings(self) -> list[Notice]:
        own = [warning.about(each.name) for each in self.incoming for warning in each.hypnogram.warnings]
        return [*self.signal_warnings, *self.notes, *own]


def parse_night(
    workspace: Workspace, plan: ImportPlan, night: PlannedNight, identity: NightIdentity
) -> ParsedNight:
    stored = identity.stored
    file = _open(workspace, plan, night, identity)
    mapping, channels = None, list(stored.channels) if stored else []
    warnings: list[Notice] = []
    if file and (identity.path or plan.mapping):
        mapping, channels, warnings = _read_channels(workspace, plan, file, stored)

    seconds = plan.epoch_seconds or (stored.grid.seconds if stored else USUAL_EPOCH_SECONDS)
    if stored and stored.has_signals and not file:
        seconds = stored.grid.seconds  # other epochs would need other features
    files = HypnogramFiles(workspace, plan, night, identity, file, seconds)
    incoming = files.read()

    start, length = _time_base(file, stored, incoming)
    for each in incoming:
        each.hypnogram = on_signal_clock(each.hypnogram, start, length)
    zero_moved = 0.0
    if file and start and stored and not stored.has_signals and stored.start is not None:
        zero_moved = seconds_between(Clock(start.seconds), Clock(stored.start))
    grid = _grid(workspace, file, stored, incoming, seconds, zero_moved)
    if not grid.count:
        raise InputError(
            night.source, f"it lasts {length:g} s, less than one epoch", "Export the whole night."
        )
    has_signals = bool(file or (stored and stored.has_signals))
    for each in incoming:
        each.hypnogram = fit_to_grid(each.path, each.hypnogram, grid, has_signals=has_signals)
    start_seconds = start.seconds if start else None
    understood = ParsedNight(
        file, mapping, channels, grid, start_seconds, incoming, warnings, files.notes, zero_moved
    )
    understood.failures, understood.lights = files.failures, files.lights
    return understood


def _open(
    workspace: Workspace, plan: ImportPlan, night: PlannedNight, identity: NightIdentity
) -> SignalFile | None:
    if identity.path:
        return open_signals(identity.path)
    stored = identity.stored
    if not stored or not (plan.mapping or (night.hypnograms and stored.has_signals)):
        return None
    try:
        return open_source(stored, source_path(workspace, stored))
    except InputError:
        if plan.mapping:
            raise
        return None  # a hypnogram can do without the signals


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
        labels = ", ".join(repr(signal.label) for signal in file.signals[:12])
        first = file.signals[0].label if file.signals else "X1"
        raise ChannelMappingError(
            file.path,
            " ".join([f"none of its channels ({labels}) is a usable {kinds_in_words()}.", *warnings]),
            f'Say what they are, as in --channels "{first}=EEG", '
            "or in the channel mapping on the Cohort page.",
            on_page="Say what they are in the channel mapping.",
        )
    return mapping, channels, warnings


def _time_base(
    file: SignalFile | None, stored: Recording | None, incoming: list[IncomingScoring]
) -> tuple[Clock | None, float]:
    """The night's zero and its length in seconds. Without signals, its hypnograms set both."""
    if file:
        return file.start, file.seconds
    lengths = [
        each.hypnogram.offset + len(each.hypnogram.stages) * each.hypnogram.epoch_seconds for each in incoming
    ]
    if stored:
        return None if stored.start is None else Clock(stored.start), max([stored.grid.stop, *lengths])
    starts = [start for each in incoming if (start := each.hypnogram.start) and start != Clock(0)]
    earliest = min(starts, key=lambda start: seconds_between(starts[0], start), default=None)
    return earliest, max(lengths)


def _anchor(
    workspace: Workspace, stored: Recording | None, incoming: list[IncomingScoring]
) -> IncomingScoring | None:
    """The hypnogram whose epochs the night's should follow; None if the stored ones should stay."""
    human = sorted((each for each in incoming if each.has_truth), key=lambda each: each.has_model_labels)
    reference = workspace.store.scorings.reference_of(stored) if stored else None
    if not stored:
        return next(iter(human or incoming), None)
    if reference is None or reference.origins.any():
        return next(iter(human), None)
    root = root_scoring(reference, workspace.store.scorings.of(stored.id)).head
    same = [each for each in human if (each.file_name, each.part) == (root.file_name, root.file_part)]
    for each in same:
        if each.file == root.file or each.name == root.name:
            return each
    return next(iter(human), None) if is_file_missing(workspace, root) else None


def _grid(
    workspace: Workspace,
    file: SignalFile | None,
    stored: Recording | None,
    incoming: list[IncomingScoring],
    seconds: float,
    zero_moved: float,
) -> EpochGrid:
    if stored and stored.has_signals and not file:
        return stored.grid
    phase = stored.grid.offset + zero_moved if stored else 0.0
    anchor = _anchor(workspace, stored, incoming)
    if anchor and abs((anchor.hypnogram.offset - phase) % seconds) > _SAME_PHASE_SECONDS:
        phase = anchor.hypnogram.offset
    if file:
        return EpochGrid.covering(file.seconds, seconds, phase)
    ends = [each.hypnogram.offset + len(each.hypnogram.stages) * seconds for each in incoming]
    grid = EpochGrid.covering(0, seconds, phase)
    return replace(
        grid, count=round((max([*ends, stored.grid.stop if stored else 0]) - grid.offset) / seconds)
    )
