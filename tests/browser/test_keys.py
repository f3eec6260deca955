"""Which keys the Night page takes, and what it shows of edits that it cannot save."""

import pytest

import engine
from engine.importing.editing import remove_scoring
from tests.making import write_night
from tests.model_scoring import add_model_scoring


@pytest.fixture
def user(empty, lab, serve, user_of):
    engine.import_recordings(empty, [write_night(lab, "P01", stages=[2] * 40)])
    return user_of(serve(empty, runs_jobs=False))


def corrections(workspace, night="P01"):
    """Return each correction's epoch as on the screen, and its stage."""
    scorings = workspace.store.scorings
    made = [each for scoring in scorings.of(night) for each in scorings.corrections(scoring.head.id)]
    return [(correction.epoch + 1, correction.stage) for correction in made]


def title(user):
    return user.page.locator("#traces").get_attribute("aria-description")


def is_ignored(user, key):
    """Press a key, and return whether the page says that it had no signals to apply it to."""
    user.page.keyboard.press(key)
    return "signals have not arrived" in user.page.locator("#hint").text_content()


def test_keys_after_a_dropdown_on_a_button_and_on_a_short_page(user, empty):
    user.open("night?epoch=11&review=on")
    user.pick("Page", "15 s")
    user.press_keys("3", "1")
    assert corrections(empty) == [(11, 3), (12, 1)]

    user.button("Undo").focus()
    user.press_keys("Enter")
    assert corrections(empty) == [(11, 3)]
    user.press("REM")
    user.press_keys("Enter")
    assert corrections(empty) == [(11, 3), (12, 4), (13, 2)]

    user.press_keys(*["ArrowRight"] * 9)
    assert title(user) == "Epoch 18 · N2 · part 2 of 2"
    user.press_keys(*["ArrowLeft"] * 7)
    assert title(user) == "Epoch 15 · N2 · part 1 of 2"

    user.pick("Page", "30 s")
    user.press_keys("Shift+Tab", "Tab", "1", "Escape")
    assert len(corrections(empty)) == 3, "A dropdown that was reached with Tab keeps what is typed."


def test_edits_that_cannot_be_saved_say_so(user, empty):
    user.open("night?epoch=11&review=on")
    user.page.route(
        "**/edits",
        lambda route: route.fulfill(status=500, body="The disk is full.", content_type="text/plain"),
    )
    user.wait_until_edits_fail()
    for key in ("3", "3", "ArrowLeft"):
        user.page.keyboard.press(key)
    user.sees("Not saved: epochs 11 to 12 of P01. The disk is full.")
    assert title(user) == "Epoch 12 · N3 (not saved)"
    user.screenshot("night-not-saved")

    user.page.clock.set_system_time(user.page.evaluate("Date.now()") / 1000 + 7200)
    user.sees("Saving it replaces")
    user.page.unroute("**/edits")
    user.page.reload()
    user.settle()
    user.screenshot("night-old-edits")
    assert not corrections(empty)
    user.press("Save it")
    assert corrections(empty) == [(11, 3), (12, 3)]
    assert "Not saved" not in user.text

    remove_scoring(empty, "P01", empty.store.scorings.of("P01")[-1].head.id)
    user.press_keys("w")
    user.sees("that scoring has been deleted")
    assert not corrections(empty)


def test_without_the_server_keys_stop_where_the_signals_end_and_the_address_follows(user, empty):
    is_answering = True

    def connect(socket):
        server = socket.connect_to_server()
        socket.on_message(lambda message: is_answering and server.send(message))

    user.page.route_web_socket("**/stream", connect)
    user.open("night?epoch=11&review=on")
    is_answering = False
    user.page.evaluate("window.now = performance.now(); performance.now = () => window.now")
    user.page.route("**/edits", lambda route: route.abort())
    assert not is_ignored(user, "3") and not is_ignored(user, "1")
    banner = user.sees("The server cannot be reached.")
    assert is_ignored(user, "w") and is_ignored(user, "Enter")
    user.screenshot("night-no-signals")

    user.page.unroute("**/edits")
    banner.wait_for(state="detached")
    assert not is_ignored(user, "r"), "A server that is only a moment behind costs no key."
    user.page.evaluate("window.now += 60_000")
    assert is_ignored(user, "w")

    is_answering = True
    user.page.reload()
    user.settle()
    assert corrections(empty) == [(11, 3), (12, 1), (13, 4)]
    assert title(user) == "Epoch 14 · N2"


def test_a_stage_is_never_given_to_a_least_certain_epoch_unseen(user, empty):
    add_model_scoring(empty, "P01")
    user.open("night?review=on")
    user.click("Least certain next")
    epoch = int(user.page.locator("#traces").get_attribute("data-epoch"))
    held = []
    user.page.route("**/edits", lambda route: held.append(route), times=1)
    for key in "31":
        user.page.keyboard.press(key)
    user.sees("That key was ignored")
    user.screenshot("night-key-ignored")
    held[0].continue_()
    user.settle()
    assert corrections(empty) == [(epoch, 3)]
    assert not title(user).startswith(f"Epoch {epoch} ")
