"""Read a night's files and compute its features. This is the slow part of an import, and needs no lock."""

from dataclasses import dataclass, field

from engine.cohort.extraction import block_specs_for, compute_blocks
from engine.cohort.sources import has_samples_of, hash_signal_file, is_unmodified
from engine.domain.feature_settings import Preprocessing
from engine.features.families import CORE, resolve_families
from engine.importing import uploads
from engine.importing.facts import shifted_lights
from engine.importing.identity import NightIdentity
from engine.importing.plan import ImportPlan, PlannedNight
from engine.importing.reading import ParsedNight, parse_night
from engine.importing.signal_checks import lead_band_power, power_outline
from engine.quality.flags import Flag, channel_warnings
from engine.quality.long_channel import flag_channel
from engine.recordings.alignment import DAY_LONG_HOURS
from engine.recordings.montage import montage_key, ranked_for_staging
from engine.recordings.signals.signal_file import SignalFile
from engine.store.features import Block
from engine.store.records import Recording
from engine.store.workspace import Workspace
from engine.support.arrays import Array


@dataclass
class PreparedNight:
    """Hold a night that has been read, with any new features, and is ready to be merged with the store."""

    planned: PlannedNight
    identity: NightIdentity
    parsed: ParsedNight
    recording: Recording
    """This is the stored recording, if there is one, updated with the signals and epochs that were read."""
    flags: dict[str, Array] | None = None
    """It holds each channel's (epochs,) quality flags.

    None means that the stored flags and features still hold.
    """
    blocks: list[Block] = field(default_factory=list)


def prepare_night(
    workspace: Workspace, plan: ImportPlan, planned: PlannedNight, identity: NightIdentity
) -> PreparedNight:
    """Read a planned night, and compute its core features unless the stored ones still hold."""
    parsed = parse_night(workspace, plan, planned, identity)
    grid = parsed.grid
    file = parsed.file
    seconds = file.seconds if file else grid.stop
    recording = identity.stored or Recording(
        id=identity.id,
        person=identity.person,
        grid=grid,
        trim_wake=seconds >= DAY_LONG_HOURS * 3600,
        replaces=identity.replaces,
    )
    lights = shifted_lights(recording, parsed.time_shift)
    recording = recording.changed(grid=grid, start=parsed.start, **lights)
    if plan.trim_wake is not None:
        recording = recording.changed(trim_wake=plan.trim_wake)
    prepared = PreparedNight(planned, identity, parsed, recording)
    if file:
        _read_signals(workspace, prepared, file)
    return prepared


def _with_file(workspace: Workspace, recording: Recording, file: SignalFile) -> Recording:
    """Point the recording at `file`. If the samples are the same, it keeps the hash of its features."""
    path = workspace.stored_path(file.path)
    is_unmodified_source = recording.path == path and is_unmodified(recording, file.path)
    if is_unmodified_source and recording.samples_hash:
        return recording
    has_same_samples = is_unmodified_source or (
        recording.content_hash and has_samples_of(file.path, recording)
    )
    samples_hash = hash_signal_file(file.path)
    return recording.changed(
        path=path,
        content_hash=recording.content_hash if has_same_samples else samples_hash,
        samples_hash=samples_hash,
        synthetic=file.synthetic,
    )


def _with_channels(recording: Recording, parsed: ParsedNight, file: SignalFile) -> Recording:
    """Set the recording's channels and mapping. An excluded channel stays excluded under a new name."""
    mapping = parsed.mapping
    channels = parsed.channels
    if mapping is None:
        return recording
    labels = {channel.label for channel in recording.channels if channel.name in recording.excluded_channels}
    excluded = sorted(channel.name for channel in channels if channel.label in labels)
    if recording.channels in ((), tuple(channels)):
        excluded = list(recording.excluded_channels)
    return recording.changed(
        channels=channels,
        montage=montage_key(file),
        mapping=() if mapping.source == "guessed" else mapping.assignments,
        mapping_source=mapping.source,
        unit=mapping.unit,
        excluded_channels=excluded,
    )


def _compute_features(
    workspace: Workspace, prepared: PreparedNight, recording: Recording, file: SignalFile
) -> Recording:
    """Put the core features and quality flags into `prepared`, and exclude channels without any signal."""
    specs = block_specs_for(resolve_families(CORE), ranked_for_staging(recording.channels))
    prepared.blocks, flags = compute_blocks(file, recording, specs, Preprocessing())
    for channel in recording.channels:
        if channel.name not in flags:  # No feature is computed from it.
            flags[channel.name] = flag_channel(file, channel, recording.grid)
    prepared.flags = flags
    without_signal = [name for name, bits in flags.items() if (bits & (Flag.FLAT | Flag.GAP).value).all()]
    return recording.changed(
        excluded_channels=sorted({*recording.excluded_channels, *without_signal}),
        outline=power_outline(lead_band_power(workspace, recording, prepared.blocks)),
    )


def _embedded_stage_codes(parsed: ParsedNight) -> str | None:
    for incoming in parsed.incoming:
        if incoming.file_name is None:
            return incoming.stage_codes
    return None


def _read_signals(workspace: Workspace, prepared: PreparedNight, file: SignalFile) -> None:
    """Update `prepared` with all that comes from the signal file, and strip an upload of its free text."""
    stored = prepared.identity.stored
    parsed = prepared.parsed
    recording = _with_file(workspace, prepared.recording, file)
    recording = _with_channels(recording, parsed, file)
    feature_inputs = (recording.content_hash, recording.grid, recording.channels)
    if not stored or (stored.content_hash, stored.grid, stored.channels) != feature_inputs:
        recording = _compute_features(workspace, prepared, recording, file)
    if parsed.mapping:
        flags = prepared.flags
        if flags is None:
            flags = workspace.store.cohort.flags(recording.id)
        warnings = [*prepared.planned.notes, *parsed.signal_warnings]
        for name, bits in flags.items():
            warnings += channel_warnings(name, bits)
        recording = recording.changed(warnings=warnings)
    is_new_file = not stored or not stored.samples_hash or stored.path != recording.path
    if is_new_file and uploads.is_upload(workspace, file.path):
        uploads.remove_free_text(file, _embedded_stage_codes(parsed))
    status = file.path.stat()
    prepared.recording = recording.changed(size=status.st_size, modified_ns=status.st_mtime_ns)
