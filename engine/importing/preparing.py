"""The slow part of importing one night, which needs no lock: reading its files and computing its features."""

from dataclasses import dataclass, field

from engine.cohort.extraction import block_specs_for, compute_blocks
from engine.cohort.sources import has_samples_of, hash_signal_file, is_unmodified
from engine.domain.feature_settings import Preprocessing
from engine.features.families import CORE, resolve_families
from engine.importing import uploads
from engine.importing.facts import LIGHTS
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
    night: PlannedNight
    identity: NightIdentity
    understood: ParsedNight
    recording: Recording
    """With its signals and epochs as they now are, and all else as it was."""
    flags: dict[str, Array] | None = None
    """None if its stored features still hold."""
    blocks: list[Block] = field(default_factory=list)


def prepare_night(
    workspace: Workspace, plan: ImportPlan, night: PlannedNight, identity: NightIdentity
) -> PreparedNight:
    understood = parse_night(workspace, plan, night, identity)
    stored, grid, file = identity.stored, understood.grid, understood.file
    recording = stored or Recording(
        id=identity.id,
        person=identity.person,
        grid=grid,
        trim_wake=(file.seconds if file else grid.stop) >= DAY_LONG_HOURS * 3600,
        replaces=identity.replaces,
    )
    lights = {
        name: seconds + understood.zero_moved
        for name in LIGHTS
        if (seconds := getattr(recording, name)) is not None
    }
    recording = recording.changed(grid=grid, start=understood.start, **lights)
    if plan.trim_wake is not None:
        recording = recording.changed(trim_wake=plan.trim_wake)
    prepared = PreparedNight(night, identity, understood, recording)
    if file:
        _read_signals(workspace, prepared, file)
    return prepared


def _with_file(workspace: Workspace, recording: Recording, file: SignalFile) -> Recording:
    """While the samples are the same, features stay filed under the hash that they have."""
    path = workspace.stored_path(file.path)
    is_untouched_source = recording.path == path and is_unmodified(recording, file.path)
    if is_untouched_source and recording.samples_hash:
        return recording
    is_same = is_untouched_source or (recording.content_hash and has_samples_of(file.path, recording))
    samples = hash_signal_file(file.path)
    return recording.changed(
        path=path,
        content_hash=recording.content_hash if is_same else samples,
        samples_hash=samples,
        synthetic=file.synthetic,
    )


def _with_channels(recording: Recording, understood: ParsedNight, file: SignalFile) -> Recording:
    """An excluded channel stays so under a new name."""
    mapping, channels = understood.mapping, understood.channels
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


def _read_signals(workspace: Workspace, prepared: PreparedNight, file: SignalFile) -> None:
    stored, understood = prepared.identity.stored, prepared.understood
    recording = _with_channels(_with_file(workspace, prepared.recording, file), understood, file)
    basis = (recording.content_hash, recording.grid, recording.channels)
    if stored and (stored.content_hash, stored.grid, stored.channels) == basis:
        flags = workspace.store.cohort.flags(stored.id)
    else:
        needs = block_specs_for(resolve_families(CORE), ranked_for_staging(recording.channels))
        prepared.blocks, flags = compute_blocks(file, recording, needs, Preprocessing())
        for channel in recording.channels:
            if channel.name not in flags:  # No feature is computed from it.
                flags[channel.name] = flag_channel(file, channel, recording.grid)
        prepared.flags = flags
        dead = [name for name, bits in flags.items() if (bits & (Flag.FLAT | Flag.GAP).value).all()]
        recording = recording.changed(
            excluded_channels=sorted({*recording.excluded_channels, *dead}),
            outline=power_outline(lead_band_power(workspace, recording, prepared.blocks)),
        )
    if understood.mapping:
        quality = [warning for name, bits in flags.items() for warning in channel_warnings(name, bits)]
        recording = recording.changed(warnings=[*prepared.night.notes, *understood.signal_warnings, *quality])
    is_new_file = not stored or not stored.samples_hash or stored.path != recording.path
    if is_new_file and uploads.is_upload(workspace, file.path):
        codes = [each.stage_codes for each in understood.incoming if each.file_name is None]
        uploads.remove_free_text(file, next(iter(codes), None))
    status = file.path.stat()
    prepared.recording = recording.changed(size=status.st_size, modified_ns=status.st_mtime_ns)
