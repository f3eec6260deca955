"""Store users' notes on an epoch or on a whole night. Each user edits their own, and sees everyone's."""

from engine.store import rows
from engine.store.corrections import epochs_text
from engine.store.database import Database
from engine.store.records import Record, Recording, now
from engine.store.revision import notes_of
from engine.store.rows import Connection
from engine.support.cache import Cache
from engine.support.errors import InputError

MAX_NOTE_LENGTH = 2000
_NOTES = Cache(256)  # an entry for each night


class Note(Record):
    at_s: float | None
    """This is in seconds from the start of the first epoch, or None for a comment on the night."""
    author: str
    text: str
    made: str
    """This says when it was written."""

    def epoch(self, recording: Recording) -> int | None:
        """Return its epoch, or the nearest if the night has since been shortened. A comment has none."""
        if self.at_s is None:
            return None
        return min(max(int(self.at_s // recording.grid.seconds), 0), recording.grid.count - 1)


class NoteStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def of(self, recording: str) -> list[Note]:
        """Return a night's notes in the order of their epochs, with the comments last."""

        def load(connection: Connection) -> list[Note]:
            query = "FROM notes WHERE recording = ? ORDER BY at_s NULLS LAST, made"
            return [Note.model_validate(row) for row in rows.select(connection, query, recording)]

        version = self._database.revision(notes_of(recording))
        return self._database.cached_query(_NOTES, load, key=recording, version=version)

    def at(self, recording: Recording, epoch: int | None) -> list[Note]:
        """Return an epoch's notes, or with None the night's comments."""
        return [note for note in self.of(recording.id) if note.epoch(recording) == epoch]

    def own_text(self, recording: Recording, epoch: int | None) -> str:
        """Return the actor's own note on an epoch, or their comment on the night."""
        author = self._database.actor.name
        return "\n".join(note.text for note in self.at(recording, epoch) if note.author == author)

    def write(self, recording: Recording, epoch: int | None, text: str) -> None:
        """Replace the actor's own note on an epoch, or comment on the night. An empty text removes it."""
        author = self._database.actor.name
        text = text.strip()
        if len(text) > MAX_NOTE_LENGTH:
            raise InputError("The note", f"it is longer than {MAX_NOTE_LENGTH:,} characters", "Shorten it.")
        subject = recording.id
        if epoch is not None:
            subject += f", {epochs_text(epoch, epoch)}"
        with self._database.locked():
            if text == self.own_text(recording, epoch):
                return
            earlier = [note.at_s for note in self.at(recording, epoch)]
            with self._database.write(scopes=[notes_of(recording.id)]) as connection:
                if not rows.select(connection, "SELECT 1 FROM recordings WHERE id = ?", recording.id):
                    raise InputError(recording.id, "this night has been deleted", "Reload the page.")
                for at_s in earlier:
                    connection.execute(
                        "DELETE FROM notes WHERE (recording, author, at_s) IS NOT DISTINCT FROM (?, ?, ?)",
                        [recording.id, author, at_s],
                    )
                if text:
                    at_s = None if epoch is None else (epoch + 0.5) * recording.grid.seconds
                    note = Note(at_s=at_s, author=author, text=text, made=now())
                    rows.insert(connection, "notes", [dict(note) | {"recording": recording.id}])
                self._database.log(connection, "wrote a note" if text else "removed a note", subject)
