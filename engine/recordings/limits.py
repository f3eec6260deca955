"""Define the sizes beyond which a file is refused before anything is allocated for it."""

from pathlib import Path

from engine.support.errors import InputError

MAX_HOURS = 72
MAX_CHANNELS = 512
MAX_RATE_HZ = 20_000
MAX_CHANNEL_SAMPLES = 600_000_000
MAX_TABLE_MB = 32
MAX_TABLE_ROWS = 400_000
MAX_TABLE_CELLS = 4_000_000
MAX_UNPACKED_MB = 256
MAX_SHEET_CELLS = 10_000_000
EPOCH_SECONDS_RANGE = (5, 30)


def check_duration(source: object, seconds: float) -> None:
    if not seconds <= MAX_HOURS * 3600:
        raise InputError(
            source,
            f"it spans {seconds / 3600:,.0f} h, and the limit is {MAX_HOURS} h",
            "Split it into nights, or check its times.",
        )


def check_channel_count(source: object, count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(
            source,
            f"it has {count} channels, and the limit is {MAX_CHANNELS}",
            "Export the sleep channels only.",
        )


def check_rate(source: object, rate: float, seconds: float) -> None:
    if rate > MAX_RATE_HZ or rate * seconds > MAX_CHANNEL_SAMPLES:
        raise InputError(
            source,
            f"a channel runs at {rate:,.0f} Hz for {seconds / 3600:.1f} h, and the limits are "
            f"{MAX_RATE_HZ:,} Hz and {MAX_CHANNEL_SAMPLES:,} samples",
            "Export it at a lower rate.",
        )


def check_table_size(path: Path) -> None:
    megabytes = path.stat().st_size / 2**20
    if megabytes > MAX_TABLE_MB:
        raise InputError(
            path,
            f"it is {megabytes:,.0f} MB, and the limit for a hypnogram or table is {MAX_TABLE_MB} MB",
            "Export the sleep stages only.",
        )


def check_row_count(path: Path, rows: int) -> None:
    """Refuse far more rows than the longest recording has seconds."""
    if rows > MAX_TABLE_ROWS:
        raise InputError(
            path,
            f"it has {rows:,} rows, and the limit is {MAX_TABLE_ROWS:,}",
            "Export the sleep stages of one night only.",
        )


def check_text_size(path: Path, text: str) -> None:
    """Refuse plain text with too many rows or values, before any is made. A night may run along a line."""
    check_row_count(path, text.count("\n"))
    values = 0
    for number, line in enumerate(text.split("\n"), 1):
        on_line = max(map(line.count, "\t;|,"))
        if not on_line:
            on_line = len(line.split(maxsplit=MAX_TABLE_ROWS + 1)) - 1
        if on_line >= MAX_TABLE_ROWS:
            raise InputError(
                path,
                f"line {number:,} has more than {MAX_TABLE_ROWS:,} values, which is the limit",
                "Export the sleep stages of one night only.",
            )
        values += on_line
    check_cell_count(path, values)


def check_cell_count(path: Path, cells: int) -> None:
    if cells > MAX_TABLE_CELLS:
        raise InputError(
            path,
            f"it has {cells:,} values, and the limit is {MAX_TABLE_CELLS:,}",
            "Export the sleep stages of one night only.",
        )


def check_epoch_seconds(seconds: float) -> None:
    shortest, longest = EPOCH_SECONDS_RANGE
    if not shortest <= seconds <= longest or seconds != int(seconds):
        raise InputError(
            "Epoch length",
            f"{seconds:g} s is not supported",
            f"Give a whole number of seconds from {shortest} to {longest}.",
        )
