"""Each name in the source has one meaning."""

import ast
from collections import Counter

from tests.support import ROOT

# Released migrations are never edited.
SOURCES = [
    path
    for path in [*ROOT.glob("engine/**/*.py"), *ROOT.glob("pages/**/*.py")]
    if "migrations" not in path.parts
]


def nodes():
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            yield path.relative_to(ROOT), node


def test_no_two_classes_share_a_name():
    counts = Counter(node.name for _, node in nodes() if isinstance(node, ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1] == []


def test_no_parameter_that_holds_a_record_is_called_night():
    places = []
    for path, node in nodes():
        if isinstance(node, ast.arg) and node.arg == "night" and ast.unparse(node.annotation) != "str":
            places.append(f"{path}:{node.lineno}")
    assert places == []
