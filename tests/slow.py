"""Mark the tests that `make quick` leaves out.

A test is `slow` if it needs a browser, a server, another process or a real cohort. It is an `analysis` if
it opens a page, uses the demo cohort, or runs a whole recipe or stager. Nobody marks a test by hand: this
plugin reads the code of the test, of its fixtures and of the helpers that they name.
"""

import inspect
import sys
from functools import cache
from types import CodeType, ModuleType

import pytest

# Code that mentions one of these names starts a process. A server and a browser are processes too.
PROCESS_NAMES = {"subprocess", "multiprocessing", "Process", "sync_playwright", "supervising", "Supervisor"}
ANALYSIS_NAMES = {"Session", "add_demo", "write_demo", "evaluate", "train", "score_file", "score_recording"}
REAL_RECORDINGS = ("sleep-edf-5s", "sleep-edf-hypnograms", "dod-h-scorers", "ucd-night")

_unmarked_test_is_running = False
_processes_started = []


def _names_and_texts(code):
    """Return the names and the string constants in a function's code, its inner functions included."""
    names = set(code.co_names)
    texts = set()
    for constant in code.co_consts:
        if isinstance(constant, str):
            texts.add(constant)
        elif isinstance(constant, CodeType):
            inner_names, inner_texts = _names_and_texts(constant)
            names |= inner_names
            texts |= inner_texts
    return names, texts


def _functions_of(helper):
    """Return the functions that a function, class or module of the tests consists of."""
    home = helper.__name__ if isinstance(helper, ModuleType) else getattr(helper, "__module__", None)
    if not str(home).startswith(("tests.", "benchmarks.")):
        return []
    is_container = isinstance(helper, type | ModuleType)
    members = vars(helper).values() if is_container else [helper]
    unwrapped = [inspect.unwrap(member) for member in members if callable(member)]
    return [member for member in unwrapped if inspect.isfunction(member)]


@cache
def markers_of(function):
    """Return the markers that a function earns, by its own code or that of a helper which it reaches."""
    markers = set()
    unread = _functions_of(function)
    seen = set(unread)
    while unread:
        current = unread.pop()
        names, texts = _names_and_texts(current.__code__)
        if names & PROCESS_NAMES or any(text.startswith(REAL_RECORDINGS) for text in texts):
            markers.add("slow")
        if names & ANALYSIS_NAMES:
            markers.add("analysis")
        for name in names & current.__globals__.keys():
            helpers = set(_functions_of(current.__globals__[name])) - seen
            seen |= helpers
            unread += helpers
    return markers


def pytest_itemcollected(item):
    fixtures = [definitions[-1].func for definitions in item._fixtureinfo.name2fixturedefs.values()]
    for marker in set().union(*map(markers_of, [item.function, *fixtures])):
        item.add_marker(marker)


def _note_process(event, arguments):
    if event == "subprocess.Popen" and _unmarked_test_is_running and arguments[0] == sys.executable:
        _processes_started.append(arguments[1])


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: needs a browser, a server, another process or a real cohort")
    config.addinivalue_line("markers", "analysis: opens a page, uses the demo, or runs a recipe or stager")
    sys.addaudithook(_note_process)


@pytest.fixture(autouse=True)
def _quick_tests_start_no_python(request):
    """Catch a process that reading the code did not reveal, so that `make quick` stays quick."""
    global _unmarked_test_is_running
    _processes_started.clear()
    _unmarked_test_is_running = not request.node.get_closest_marker("slow")
    yield
    _unmarked_test_is_running = False
    assert not _processes_started, "Add the name that starts this process to PROCESS_NAMES in tests/slow.py."
