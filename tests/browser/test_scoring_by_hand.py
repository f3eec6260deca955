"""The Night page as a scorer uses it."""

import re

import pytest

import engine
from engine.domain.stages import Origin
from engine.hosting.preferences import load_display_settings
from engine.scoring.scorer import load_stager, score_recording
from tests.making import write_night
from tests.support import labels_of

# The viewer's layout, in pixels.
STRIP_HEIGHT = 20
AXIS_HEIGHT = 18
SIDE_MARGINS = 96


def go_to(user, text):
    user.fill("Go to epoch or time", text)
    user.press_keys("Enter")


def test_an_unscored_night_is_scored_by_hand(empty, lab, serve, user_of):
    write_night(lab, "P01").with_suffix(".txt").unlink()
    engine.import_recordings(empty, [lab])
    user = user_of(serve(empty))
    user.open("night")
    user.sees("has no scoring yet")
    user.click("Score it yourself")
    entries = user.page.evaluate("history.length")
    user.press_keys("Enter", *"ww1a2", "m", *["ArrowRight"] * 3, "3")
    user.sees("Epoch 10")
    assert user.page.evaluate("history.length") == entries and "epoch=10" in user.page.url
    go_to(user, "25:99")
    user.sees("neither an epoch nor a time")
    go_to(user, "22:40")
    user.press_keys("r")
    user.press("Range")
    user.page.get_by_label("From epoch").fill("40")
    user.page.get_by_label("To epoch", exact=True).fill("31")
    user.page.get_by_test_id("stPopoverBody").get_by_text("N2").click()
    user.screenshot("night-range")
    user.press("Set the stage")
    user.sees("20 reviewed (50 %)")
    user.press("Note")
    user.fill("Your note on epoch", "Electrode *off*")
    user.press_keys("Escape")
    user.sees("Your note on epoch 40 is not saved.")
    user.press("Note")
    user.press("Save the note")
    user.sees("Electrode *off*")
    user.screenshot("night-by-hand")
    user.click("Sleep report and downloads")
    user.press("Make this the night's reference")
    user.press("Yes, change the reference")
    expected = [0, 0, 1, -1, 2, 3, 3, 3, 3] + [-1] * 11 + [4] + [-1] * 9 + [2] * 10
    assert labels_of(empty, "P01") == expected
    user.press("Undo")
    assert labels_of(empty, "P01") == expected[:30] + [-1] * 10


def test_the_viewer_and_a_review_that_learns(demo, serve, user_of):
    recording = demo.store.cohort.recording("demo-01")
    automatic = score_recording(demo, *load_stager(demo, None), recording)
    user = user_of(serve(demo))
    user.open("night?epoch=70")
    user.click("Review and correct")
    user.press_keys("m", *["ArrowRight"] * 9, "r")
    user.sees("10 reviewed")
    corrected = demo.store.scorings.of("demo-01")[-1]
    changed = (corrected.stages != automatic.stages)[corrected.origins == Origin.MODEL].sum()
    user.sees(f"Your last step changed {changed} other epoch")
    user.screenshot("night-learning")
    user.click("Learn from my corrections")
    user.sees("Every unreviewed epoch has the model's own stage.")
    assert changed > 0 and demo.store.scorings.of("demo-01")[-1].stages[69:79].tolist() == [4] * 10

    user.pick("Page", "2 min")
    user.press("Display")
    user.click("Shade slow waves")
    user.pick("Gain of E1-M2", "× 2")
    user.pick("Mains notch", "50 Hz")
    user.page.locator(".st-key-move-E2-M1-up button").click()
    user.settle()
    user.screenshot("night-display")
    user.open("night?epoch=60")
    display = load_display_settings(demo)
    assert (display.page_seconds, display.gains, display.notch_hz) == (120, {"E1-M2": 2}, 50)
    assert display.order[:2] == ("E2-M1", "E1-M2") and display.slow_waves and not display.learns
    traces = user.page.locator("#traces")
    area = traces.bounding_box()
    lane_height = (area["height"] - STRIP_HEIGHT - AXIS_HEIGHT) / len(recording.channels)
    twenty_seconds = (area["width"] - SIDE_MARGINS) * 20 / 120
    top = STRIP_HEIGHT + 1.25 * lane_height
    user.drag(traces, (200, top), (200 + twenty_seconds, top + lane_height / 2))
    measured = re.fullmatch(r"E1-M2: (\S+) s .* (\d+) µV", traces.get_attribute("data-ruler"))
    assert list(map(float, measured.groups())) == pytest.approx([20, 50], abs=3)
    user.screenshot("night-long-page")
    user.pick("Page", "10 s")
    traces.click(position={"x": 300, "y": 100})
    user.press_keys(*["ArrowRight"] * 4)
    assert traces.get_attribute("data-epoch") == "61"
    user.screenshot("night-short-page")
