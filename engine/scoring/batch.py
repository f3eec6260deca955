"""Find the recordings that the `score` command is given, and name an output file for each."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from engine.domain.notices import Notice
from engine.recordings.layouts import find_recordings
from engine.recordings.naming import recording_id_of
from engine.scoring.output import check_target
from engine.support.errors import InputError
from engine.support.files import safe_name

_FORMATS = ("csv", "edf")
_MAX_NAME_LENGTH = 100


@dataclass
class Batch:
    """Hold the work of one `score` command."""

    targets: dict[Path, Path]
    """It holds the output file of each recording."""
    is_single: bool
    """This says whether the user named exactly one file."""
    problems: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)


def _unique_names(paths: list[Path]) -> list[str]:
    """Name each recording. Equal names get as many parent folders as it takes, and else a number."""
    names = [recording_id_of(path) for path in paths]
    for depth in range(max(len(path.parents) for path in paths)):
        counts = Counter(map(str.casefold, names))
        for index, path in enumerate(paths):
            if counts[names[index].casefold()] > 1 and depth < len(path.parents):
                names[index] = f"{path.parents[depth].name}-{names[index]}"
    names = [safe_name(name[-_MAX_NAME_LENGTH:]) for name in names]
    counts = Counter(map(str.casefold, names))
    for index, name in enumerate(names):
        if counts[name.casefold()] > 1:
            names[index] = f"{name}-{index + 1}"
    return names


def plan_batch(paths: Sequence[Path], out: Path | None, format: str | None) -> Batch:
    """Pair each recording under `paths` with its output file.

    `out` is the file for a single recording, or else a folder. It defaults to the current folder.
    """
    if format not in (None, *_FORMATS):
        raise InputError(
            "--format", f"there is no format called {format!r}", f"Choose {' or '.join(_FORMATS)}."
        )
    is_single = len(paths) == 1 and not paths[0].is_dir()
    if out and not out.is_dir() and (out.suffix or out.exists()):
        if not is_single:
            raise InputError(out, "several hypnograms cannot go into one file", "Give a folder as --out.")
        check_target(out)
        return Batch({paths[0]: out}, is_single)

    files = [path for path in paths if not path.is_dir()]
    folders = [path for path in paths if path.is_dir()]
    found = find_recordings(folders)
    files += [recording.path for recording in found.recordings]
    files = list({path.resolve(): path for path in files}.values())
    if not files:
        cause = " ".join(["no recording was found there.", *found.problems, *found.warnings])
        raise InputError(", ".join(map(str, paths)), cause, "Give EDF, BDF or .rec files, or their folder.")

    out_folder = out or Path()
    names = _unique_names([path.absolute() for path in files])
    targets = {}
    for file, name in zip(files, names, strict=True):
        targets[file] = out_folder / f"{name}-automatic.{format or 'csv'}"
    return Batch(targets, is_single, found.problems, found.warnings)
