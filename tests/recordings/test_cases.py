"""Every input in shared/data/cases, through the command that its entry names."""

import json

import pytest

from engine.recordings.errors import ColumnsError
from tests.support import SHARED, cli_here

EXPECTED = SHARED / "cases" / "expected.json"
CASES = json.loads(EXPECTED.read_text()) if EXPECTED.exists() else {"absent": None}


def checks(found, case):
    """Pairs of what was found and what is right."""
    for key, value in case.get("expect", {}).items():
        yield found[key], value
    if "counts" in case:
        yield {name: found["counts"][name] for name in case["counts"]}, case["counts"]
    if "kinds" in case:
        kinds = {row["label"]: row["kind"] for row in found["channels"]}
        yield {label: kinds[label] for label in case["kinds"]}, case["kinds"]
    for column, values in case.get("subjects", {}).items():
        yield [row[column] for row in found["subjects"]], values


@pytest.mark.parametrize("name", CASES)
def test_a_case_gives_its_result(shared, tmp_path, name):
    case = CASES[name]
    command = [tmp_path / "workspace", case["command"], shared / "cases" / name, *case["args"]]
    try:
        found = cli_here(*command)
    except ColumnsError as question:
        assert case.get("may_ask") and question.readings
        answered = [cli_here(*command, "--columns", reading) for reading in question.readings]
        assert any(all(got == right for got, right in checks(each, case)) for each in answered)
        return
    pairs = list(checks(found, case))
    assert pairs and [got for got, _ in pairs] == [right for _, right in pairs]
