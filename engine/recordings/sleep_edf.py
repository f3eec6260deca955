"""Fetch the public Sleep-EDF cassette study through MNE."""

import os
from pathlib import Path

from engine.support.errors import InputError, is_disk_full
from engine.support.parallel import Progress

_UNPUBLISHED_SUBJECTS = (39, 68, 69, 78, 79)
SUBJECTS = [number for number in range(83) if number not in _UNPUBLISHED_SUBJECTS]
MIRROR_VARIABLE = "SOMNOSCOPE_SLEEP_EDF_URL"


def fetch_sleep_edf(folder: Path, people: int, progress: Progress) -> list[Path]:
    """Download the nights of the first `people` subjects, and return their files and a subject table.

    Files that are already in the folder are not fetched again.
    """
    import pandas as pd
    from mne.datasets.sleep_physionet import age

    url = os.environ.get(MIRROR_VARIABLE, age.BASE_URL)
    folder.mkdir(parents=True, exist_ok=True)
    paths: list[Path] = []
    for done, subject in enumerate(SUBJECTS[:people]):
        progress(done / people, f"Downloading person {done + 1} of {people}")
        try:
            file_pairs = age.fetch_data(
                [subject], path=folder, base_url=url, on_missing="ignore", verbose="error"
            )
        except OSError as error:
            if is_disk_full(error):
                raise
            raise InputError(
                "Sleep-EDF",
                f"{url} cannot be reached; this server seems to be offline",
                "Try again when it is online, or download the files elsewhere and import the folder.",
            ) from None
        except ValueError:
            raise InputError(
                "Sleep-EDF", "a download does not match its checksum", "Try again later."
            ) from None
        for recording, hypnogram in file_pairs:
            paths += [Path(recording), Path(hypnogram)]
    table = folder / "subjects.csv"
    records = pd.read_csv(age.AGE_SLEEP_RECORDS)
    records[["subject", "night", "age", "sex", "lights off"]].drop_duplicates().to_csv(table, index=False)
    return [*paths, table]
