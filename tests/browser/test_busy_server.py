"""Clicks that arrive while the server is still at work on an earlier one."""

import re
import sys

from tests.serving import serving

_WITH_A_SLOW_LIVE_SCORE = """
import time
from engine.cli import main
from engine.screening.live_score import LiveScore

by_person = LiveScore.by_person

def slowly(self, kept):
    time.sleep(0 if kept.all() else 2)
    return by_person(self, kept)

LiveScore.by_person = slowly
main()
"""


def test_no_click_is_lost_or_undone(demo, user_of):
    def start(port):
        arguments = ["--workspace", str(demo.folder), "serve", "--port", str(port)]
        return [sys.executable, "-c", _WITH_A_SLOW_LIVE_SCORE, *arguments]

    with serving(demo.folder, start=start) as server:
        user = user_of(server.url)
        user.open("features")
        offered = int(re.search(r"on (\d+) features", user.text)[1])
        cards = user.page.locator(".card")
        sizes = [int(re.search(r"Keep (\d+)/", cards.nth(at).inner_text())[1]) for at in range(3)]
        for at in range(3):
            cards.nth(at).locator("input").click()
            user.page.wait_for_timeout(300)
        cards.nth(3).locator("button").click()
        user.sees(f"on {offered - sum(sizes)} features")
        user.settle()
        assert cards.filter(has_text="Keep 0/").count() == 3
        user.open(user.page.url)
        user.sees(f"on {offered - sum(sizes)} features")
        assert cards.nth(3).locator("button").get_attribute("aria-pressed") == "true"
