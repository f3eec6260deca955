"""Two users score one night through every mishap, and the store holds exactly the keys that each pressed."""

import math
import random
from contextlib import ExitStack

import engine
from tests.browser.server import forked_server
from tests.making import some_stages, write_night
from tests.serving import PASSWORD, add_accounts
from tests.support import EFFORT, free_port

EPOCHS = 60
REFERENCE = some_stages(EPOCHS, 0).tolist()
STAGE_OF_KEY = {"w": 0, "1": 1, "2": 2, "3": 3, "r": 4, "a": -1}
STAGE_NAMES = ["W", "N1", "N2", "N3", "REM", "Artefact"]
KEYS = [*STAGE_OF_KEY, "Enter", "u", "m", "ArrowLeft", "ArrowRight"]
KEEP_SOCKET = """
window.WebSocket = class extends WebSocket {
  constructor(...values) { super(...values); window.socket = this; }
};"""


class Server:
    """Serve a workspace on one port, again and again."""

    def __init__(self, workspace, stack):
        self.workspace = workspace
        self._stack = stack
        self._port = free_port()
        self.start()

    def start(self):
        server = forked_server(self.workspace, port=self._port, runs_jobs=False)
        self.url = self._stack.enter_context(server)

    def kill(self):
        self._stack.close()


class Scorer:
    """Press keys in a browser, and work out from the guide's rules alone what the store must then hold."""

    def __init__(self, user, name, generator):
        self.user = user
        self.page = user.page
        self.name = name
        self.steps = []
        self.log = []
        self._random = generator
        self.page.add_init_script(KEEP_SOCKET)
        user.open("night", name)
        user.click("Review and correct")

    @property
    def epoch_on_screen(self):
        return int(self.page.locator("#traces").get_attribute("data-epoch")) - 1

    @property
    def stages(self):
        stages = list(REFERENCE)
        for first, last, stage in self.steps:
            stages[first : last + 1] = [stage] * (last + 1 - first)
        return stages

    def _log(self, action, first, last, stage):
        epochs = f"epoch {first + 1}" if first == last else f"epochs {first + 1} to {last + 1}"
        self.log.append((action, f"P01, “P01.txt, corrected by {self.name}”, {epochs}: {STAGE_NAMES[stage]}"))

    def _expect_stage(self, first, last, stage):
        self.steps.append((first, last, stage))
        self._log("corrected", first, last, stage)
        return min(last + 1, EPOCHS - 1)

    def _is_taken(self, key):
        """Press a key, and return False if the page says that it had no signals to apply it to."""
        self.page.keyboard.press(key)
        return "signals have not arrived" not in self.page.locator("#hint").text_content()

    def _press(self, key, epoch):
        """Press a key with this epoch on the screen, and return the epoch that must be there next."""
        if not self._is_taken(key):
            return epoch
        if key in STAGE_OF_KEY:
            return self._expect_stage(epoch, epoch, STAGE_OF_KEY[key])
        if key == "Enter" and self.stages[epoch] >= 0:
            return self._expect_stage(epoch, epoch, self.stages[epoch])
        if key == "u" and self.steps:
            step = self.steps.pop()
            self._log("undid a correction", *step)
            return step[0]
        if key == "m":
            end = self._press("ArrowRight", self._press("ArrowRight", epoch))
            if self._is_taken("3"):
                return self._expect_stage(epoch, end, 3)
            self.page.keyboard.press("m")
            return end
        step = {"ArrowLeft": -1, "ArrowRight": 1}.get(key, 0)
        return min(max(epoch + step, 0), EPOCHS - 1)

    def type(self):
        """Press a stage and a few more keys, without waiting for the server."""
        keys = [self._random.choice(list(STAGE_OF_KEY)), *self._random.choices(KEYS, k=4)]
        epoch = self.epoch_on_screen
        for index, key in enumerate(keys):
            # What an undo brings back is not on the screen at once, so there is nothing to agree with.
            if key != "Enter" or "u" not in keys[:index]:
                epoch = self._press(key, epoch)

    def jump(self):
        self.user.fill("Go to epoch or time", self._random.randint(1, EPOCHS))
        self.user.press_keys("Enter")

    def double_click(self):
        epoch = self.epoch_on_screen
        self.user.button("N1").dblclick()
        self._expect_stage(epoch, epoch, 1)

    def recover(self):
        self.page.locator("[data-test-connection-state=CONNECTED]").wait_for()
        self.user.settle()
        assert "Not saved" not in self.user.text


def reload_with_keys_under_way(scorer, *_):
    scorer.type()
    scorer.page.reload()


def reload_with_keys_unsent(scorer, *_):
    scorer.page.route("**/edits", lambda route: route.abort())
    scorer.user.wait_until_edits_fail()
    scorer.type()
    scorer.user.sees("Not saved")
    scorer.page.goto("about:blank")
    scorer.page.unroute("**/edits")
    scorer.page.go_back()


def lose_the_answer(scorer, *_):
    def save_without_an_answer(route):
        route.fetch()
        route.abort()

    scorer.page.route("**/edits", save_without_an_answer, times=2)
    scorer.type()


def go_offline(scorer, *_):
    scorer.page.context.set_offline(True)
    scorer.user.wait_until_edits_fail()
    scorer.page.evaluate("socket.close()")
    scorer.type()
    scorer.user.sees("The server cannot be reached.")
    scorer.user.screenshot("night-offline")
    scorer.page.context.set_offline(False)


def restart_after_a_jump(scorer, other, server):
    """The tab of `scorer` lives on with the key that it last sent, and has another epoch on the screen."""
    scorer.type()
    scorer.user.settle()
    scorer.jump()
    epoch = scorer.epoch_on_screen
    server.kill()
    server.start()
    other.recover()
    scorer.recover()
    scorer.page.locator(".st-key-move--1 button:visible").click()
    scorer.user.settle()
    check_store(server.workspace, scorer)
    assert scorer.epoch_on_screen == max(epoch - 1, 0)


def restart_with_keys_under_way(scorer, other, server):
    scorer.type()
    server.kill()
    other.type()
    other.user.sees("Not saved")
    server.start()
    other.recover()


def sign_out_in_another_tab(scorer, _, server):
    scorer.page.context.request.post(f"{server.url}/sign-out")
    scorer.type()
    link = scorer.user.sees("Sign in and save")
    scorer.user.screenshot("night-signed-out")
    link.click()
    scorer.page.get_by_label("Name").fill(scorer.name)
    scorer.page.get_by_label("Password").fill(PASSWORD)
    scorer.user.button("Sign in").click()


def double_click(scorer, *_):
    scorer.double_click()
    scorer.type()


def type_at_the_same_time(scorer, other, _):
    scorer.type()
    other.type()
    other.recover()


MISHAPS = [
    reload_with_keys_under_way,
    reload_with_keys_unsent,
    lose_the_answer,
    go_offline,
    restart_after_a_jump,
    restart_with_keys_under_way,
    sign_out_in_another_tab,
    double_click,
    type_at_the_same_time,
]


def check_store(workspace, scorer):
    store = workspace.store
    copies = [scoring for scoring in store.scorings.of("P01") if scoring.head.author == scorer.name]
    assert [copy.stages.tolist() for copy in copies] == [scorer.stages] * bool(scorer.log)
    log = [
        (action, subject) for _, actor, action, subject in store.database.activity() if actor == scorer.name
    ]
    assert log[::-1] == scorer.log


def test_the_store_holds_exactly_the_keys_that_each_user_pressed(empty, lab, user_of):
    engine.import_recordings(empty, [write_night(lab, "P01", stages=REFERENCE)])
    add_accounts(empty, ann="analyst", ben="analyst")
    generator = random.Random(20)
    mishaps = MISHAPS * math.ceil(EFFORT)
    generator.shuffle(mishaps)
    with ExitStack() as stack:
        server = Server(empty, stack)
        scorers = [Scorer(user_of(server.url), name, generator) for name in ("ann", "ben")]
        for mishap in mishaps:
            scorers.reverse()
            mishap(*scorers, server)
            scorers[0].recover()
            for scorer in scorers:
                check_store(empty, scorer)
    assert empty.store.scorings.of("P01")[0].stages.tolist() == REFERENCE
