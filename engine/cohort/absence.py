"""Say why a stored night is not among those in use."""

from collections.abc import Sequence

from engine.cohort.filtering import passing_nights
from engine.domain.recipe import CohortFilter
from engine.store.records import Recording
from engine.store.workspace import Workspace


def why_night_is_absent(
    workspace: Workspace, recording: Recording, cohort: CohortFilter, in_use: Sequence[Recording]
) -> str | None:
    """Return a clause such as "it has no signals", or None if no rule of the cohort leaves the night out."""
    set_aside = map(workspace.store.cohort.current_name, cohort.without)
    passing = passing_nights(workspace, cohort)
    if in_use and recording.synthetic != in_use[0].synthetic:
        return f"it is in the {'demo' if recording.synthetic else 'real cohort'}"
    if recording.person in set_aside:
        return "its person is set aside"
    if passing is not None and recording.id not in passing:
        return "it does not pass the filter"
    if not recording.reference:
        return "no person has scored it"
    if not recording.has_signals:
        return "it has no signals"
    lengths = {other.grid.seconds for other in in_use}
    if len(lengths) == 1 and recording.grid.seconds not in lengths:
        return f"its epochs last {recording.grid.seconds:g} s, and those in use last {lengths.pop():g} s"
    return None
