"""Compute what the store derives from its tables. Migrations leave this to the present code."""

from engine.domain.provenance import NightState, nights_fingerprint
from engine.store import attributes, night_tables, rows, scoring_tables, views
from engine.store.fingerprint import (
    AS_NOW,
    night_state,
    signal_fingerprint,
    with_groups,
)
from engine.store.records import Recording, Scoring
from engine.store.rows import Connection


def rebuild(connection: Connection) -> None:
    """Recompute the sleep measures and the views, and fill in what a migration left open."""
    recordings = night_tables.read_recordings(connection, list(night_tables.recording_versions(connection)))
    scorings = scoring_tables.read_scorings(connection, list(scoring_tables.scoring_versions(connection)))
    completed = []
    for scoring in scorings.values():
        if scoring.head.made_from == AS_NOW:
            scoring = scoring.with_head(made_from=signal_fingerprint(recordings[scoring.head.recording]))
        completed.append(scoring)
    scoring_tables.write_heads(connection, completed)
    scoring_tables.write_measures(connection, recordings, completed)
    _complete_fingerprints(connection, recordings, scorings)
    attributes.settle_open_types(connection)  # Results that grouped by the old spellings go out of date.
    views.define_all(connection)


def _complete_fingerprints(
    connection: Connection, recordings: dict[str, Recording], scorings: dict[str, Scoring]
) -> None:
    people = night_tables.read_people(connection)
    present = {}
    for recording in recordings.values():
        present[recording.id] = night_state(recording, scorings.get(recording.reference or ""))
    for result in rows.select(connection, "SELECT id, grouped_by FROM results WHERE fingerprint = ?", AS_NOW):
        night_rows = rows.select(connection, "FROM result_nights WHERE result = ?", result["id"])
        for row in night_rows:
            state = present[row["recording"]]
            state = with_groups(state, people[state.person], result["grouped_by"])
            row |= {part: value for part, value in state._asdict().items() if row[part] == AS_NOW}
        rows.delete(connection, "result_nights", "result", [result["id"]])
        rows.insert(connection, "result_nights", night_rows)
        states = map(NightState.from_row, night_rows)
        connection.execute(
            "UPDATE results SET fingerprint = ? WHERE id = ?", [nights_fingerprint(states), result["id"]]
        )
