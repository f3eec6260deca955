"""Clicks and drags on the charts of the Explore page."""

import shutil

import engine


def test_a_hypnogram_and_a_region_of_the_map_open_their_nights(demo, serve, user_of):
    engine.evaluate(demo, engine.load_recipe("fast"))
    user = user_of(serve(demo))
    user.open("explore")
    user.screenshot("explore-demo")
    assert b"Synthetic data" in user.download("SVG")
    user.click_mark("person: demo-03")
    assert "/night" in user.page.url and "night=demo-03" in user.page.url
    user.click("Sleep report and downloads")
    user.sees("Transitions between stages").scroll_into_view_if_needed()
    user.screenshot("night-transitions")
    user.go("Explore")
    assert "/explore" in user.page.url
    user.press("Map")
    user.pick("Colour by", "A run's errors")
    user.drag(user.page.locator("canvas").first, (200, 100), (450, 300))
    user.sees("epochs in this region")
    user.screenshot("explore-region")
    user.press("Open the first")
    assert "/night" in user.page.url and "scoring=run" in user.page.url


def test_a_bar_of_the_strongest_differences_opens_its_comparison(sleep_edf, tmp_path, serve, user_of):
    workspace = engine.Workspace(shutil.copytree(sleep_edf.folder, tmp_path / "copy"))
    user = user_of(serve(workspace))
    user.open("explore?explore=compare&scope=all")
    user.pick("Compare by", "Age")
    user.screenshot("explore-screen")
    user.click_mark("label: N1 share")
    user.sees("N1 share rises with age")
