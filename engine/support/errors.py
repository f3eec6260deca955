"""Define the errors that are shown to users as they are."""

import errno


class InputError(Exception):
    """The user can put this problem right. The text names the source, the cause and the remedy."""

    def __init__(self, source: object, cause: str, remedy: str, *, on_page: str | None = None) -> None:
        """Build the error. `on_page` is the remedy for the dashboard, where `remedy` names a flag."""
        super().__init__(str(source), cause, remedy)
        self.source = str(source)
        self.cause = cause
        self.remedy = remedy
        self.on_page = on_page or remedy
        self.cause_without_labels = cause
        """This is the cause in a form that may be stored. The labels in a file can name a patient."""

    def __str__(self) -> str:
        return f"{self.source}: {self.cause.rstrip('.')}. {self.remedy}"


class ChannelMappingError(InputError):
    """The recording can be read only after the user has corrected its channel mapping."""


class MissingLibraryError(InputError):
    """The machine lacks a system library. No other input would work either, so nothing falls back on one."""


class UnsuitableSignalsError(InputError):
    """A night's signals do not suit a stager. This is a fact about the night, so it may be stored."""


class StoreBusyError(InputError):
    """The store cannot be used just now. This passes, so never store or cache a fallback for it."""


class StoreDamagedError(InputError):
    """The store's file is cut short or has changed on the disk. Trying again does not help."""

    def __init__(self, source: object, damage: str) -> None:
        super().__init__(
            source,
            f"the store is damaged: {damage}",
            "Restore the latest backup with `somnoscope restore FILE --replace`, which keeps this file. "
            "Without a backup, import the recordings into a new workspace.",
            on_page="Stop working here, and ask whoever runs this server to restore the latest backup.",
        )
        self.damage = damage
        self.args = (self.source, damage)  # A worker process sends an error back as its arguments.


class NotAllowedError(InputError):
    """The user's role does not permit this."""


def error_message(error: BaseException, *, on_page: bool = False) -> str:
    """Return any failure as one paragraph for a user, without a traceback."""
    if isinstance(error, InputError) and on_page:
        return f"{error.source}: {error.cause.rstrip('.')}. {error.on_page}"
    if isinstance(error, InputError):
        return str(error)
    if is_disk_full(error):
        return "The disk is full. Finished work is intact: free some space, then try again."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the path and its permissions."
    if isinstance(error, MemoryError):
        return "The server ran out of memory. Choose fewer channels or feature sets, then try again."
    return f"Something unexpected went wrong ({type(error).__name__}: {error})."


def is_disk_full(error: BaseException) -> bool:
    codes = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    # DuckDB passes on the system's words but not its error number.
    words = ("No space left on device", "Disk quota exceeded", "File too large")
    return getattr(error, "errno", None) in codes or any(word in str(error) for word in words)
