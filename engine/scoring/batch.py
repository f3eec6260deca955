"""Which recordings the `score` command means, and where each one's hypnogram goes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from engine.recordings.layouts import find_recordings
from engine.recordings.naming import recording_id_of
from engine.scoring.output import check_target
from engine.support.errors import InputError
from engine.support.files import safe_name

_FORMATS = ("csv", "edf")


@dataclass
class Batch:
    targets: dict[Path, Path]
    """Each recording's output file."""
    is_single: bool
    problems: list[str] = field(default_factory=list)


def _names(recordings: list[Path]) -> list[str]:
    """Namesakes are told apart by as many of their folders as it takes, and last by their endings."""
    names = list(map(recording_id_of, recordings))
    for depth in range(max(len(path.parents) for path in recordings)):
        counts = Counter(name.casefold() for name in names)
        for at, path in enumerate(recordings):
            if counts[names[at].casefold()] > 1 and depth < len(path.parents):
                names[at] = f"{path.parents[depth].name}-{names[at]}"
    names = [safe_name(name[-100:]) for name in names]
    counts = Counter(name.casefold() for name in names)
    return [name if counts[name.casefold()] == 1 else f"{name}-{at}" for at, name in enumerate(names, 1)]


def plan_batch(paths: Sequence[Path], out: Path | None, format: str | None) -> Batch:
    """`out` is one recording's file, or else a folder; by default the current one."""
    if format not in (None, *_FORMATS):
        raise InputError("--format", f"there is none called {format!r}", f"Choose {' or '.join(_FORMATS)}.")
    is_single = len(paths) == 1 and not paths[0].is_dir()
    if out and not out.is_dir() and (out.suffix or out.exists()):
        if not is_single:
            raise InputError(out, "several hypnograms cannot go into one file", "Give a folder as --out.")
        check_target(out)
        return Batch({paths[0]: out}, is_single)
    recordings, problems = [path for path in paths if not path.is_dir()], []
    if folders := [path for path in paths if path.is_dir()]:
        found = find_recordings(folders, lambda path: None)
        recordings += [recording.path for recording in found.recordings]
        problems = found.problems
    recordings = list({path.resolve(): path for path in recordings}.values())
    if not recordings:
        cause = " ".join(["no recording was found there.", *problems])
        raise InputError(", ".join(map(str, paths)), cause, "Give EDF, BDF or .rec files, or their folder.")
    names = _names([path.absolute() for path in recordings])
    files = [(out or Path()) / f"{name}-automatic.{format or 'csv'}" for name in names]
    return Batch(dict(zip(recordings, files, strict=True)), is_single, problems)
