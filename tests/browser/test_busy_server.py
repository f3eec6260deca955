"""Clicks that arrive while the server is still at work on an earlier one, or is away."""

import re
import time

from engine.screening.live_score import LiveScore
from tests.browser.server import forked_server
from tests.support import free_port


def _slow_down_the_live_score():
    by_person = LiveScore.by_person

    def by_person_slowly(self, kept):
        time.sleep(0 if kept.all() else 2)
        return by_person(self, kept)

    LiveScore.by_person = by_person_slowly


def test_no_click_is_lost_or_undone(demo, serve, user_of):
    user = user_of(serve(demo, prepare=_slow_down_the_live_score))
    user.open("features")
    offered = int(re.search(r"on (\d+) features", user.text)[1])
    cards = user.page.locator(".card")
    sizes = [int(re.search(r"Keep (\d+)/", cards.nth(index).inner_text())[1]) for index in range(3)]
    for index in range(3):
        cards.nth(index).locator("input").click()
        user.page.wait_for_timeout(300)
    cards.nth(3).locator("button").click()
    user.sees(f"on {offered - sum(sizes)} features")
    user.settle()
    assert cards.filter(has_text="Keep 0/").count() == 3
    user.open(user.page.url)
    user.sees(f"on {offered - sum(sizes)} features")
    assert cards.nth(3).locator("button").get_attribute("aria-pressed") == "true"


def test_clicks_during_and_after_a_restart_are_applied(short_demo, user_of):
    port = free_port()
    with forked_server(short_demo, port=port, runs_jobs=False) as url:
        user = user_of(url)
        user.open("features")
    cards = user.page.locator(".card")
    connected = user.page.locator("[data-test-connection-state=CONNECTED]")
    connected.wait_for(state="detached")
    cards.nth(0).locator("input").click()
    with forked_server(short_demo, port=port, runs_jobs=False):
        connected.wait_for()
        user.sees("Keep 0/")
        cards.nth(1).locator("input").click()
        user.settle()
        assert cards.filter(has_text="Keep 0/").count() == 2
