"""A file with far more stages than a night is refused before its stages are read, however it is laid out."""

import tracemalloc

import pytest

from engine import InputError
from engine.recordings import limits
from engine.recordings.hypnograms import read_hypnograms

TOO_MANY = limits.MAX_TABLE_ROWS + 10


def test_a_line_of_15_mb_fails_within_a_few_times_its_size(tmp_path):
    path = tmp_path / "night.txt"
    path.write_text("W N1 N2 " * (15_000_000 // 8))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"night\.txt: line 1 has more than 400,000 values"):
            read_hypnograms(path)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 6 * path.stat().st_size


@pytest.mark.parametrize(
    ("name", "start", "repeated", "end"),
    [
        ("commas.csv", "", "W,", "W"),
        ("second-line.tsv", "# stages\n", "W\t", "W"),
        ("not-json.eannot", "[night]\n", "W\n", ""),
        ("list.json", "[", '"W",', '"W"]'),
        ("columns.json", '{"stage": [', "2,", "2]}"),
        ("profusion.xml", "<a><SleepStages>", "<SleepStage/>", "</SleepStages></a>"),
    ],
)
def test_other_layouts_meet_the_same_limit(tmp_path, name, start, repeated, end):
    path = tmp_path / name
    path.write_text(start + repeated * TOO_MANY + end)
    with pytest.raises(InputError, match=f"{name}: .* 400,000"):
        read_hypnograms(path)
