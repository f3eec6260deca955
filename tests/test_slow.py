"""The plugin that marks slow tests finds them through helpers and fixtures, and no others."""

from tests import conftest, serving, support
from tests.browser import driver
from tests.slow import markers_of


def test_processes_servers_browsers_and_real_cohorts_are_slow():
    for helper in (support.cli_json, serving.serving, driver.chromium, conftest.real_folder.__wrapped__):
        assert "slow" in markers_of(helper), helper


def test_the_demo_is_an_analysis_and_commands_in_this_process_are_quick():
    assert markers_of(conftest.demo_folder.__wrapped__) == {"analysis"}
    for helper in (support.cli_inside, support.sql, conftest.empty.__wrapped__):
        assert markers_of(helper) == set(), helper


def test_a_fixture_makes_its_test_slow(real_folder, request):
    assert request.node.get_closest_marker("slow")
