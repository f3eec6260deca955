"""From an empty workspace and one recording to a printed report."""

import re

from tests.making import some_stages, write_night


def test_one_recording_is_scored_corrected_and_printed(empty, shared, lab, serve, user_of):
    user = user_of(serve(empty))
    user.open("score")
    user.sees("May not suit")
    user.upload(shared / "ucd-night" / "ucddb018.rec")
    user.work("Score")
    user.sees("1 night scored")
    user.screenshot("starter")
    user.press("Review and report")
    user.open(user.page.url + "&epoch=226")
    user.sees("Uncalibrated: EEG")
    assert "75 µV apart" not in user.text and "No quality flags" not in user.text
    user.click("Review and correct")
    user.press_keys(*"1112222333u")
    user.sees("9 reviewed")
    user.sees(re.compile(r"which leaves \d+ revised"))
    user.screenshot("starter-review")
    corrected = empty.store.scorings.of("ucddb018")[-1]
    corrections = empty.store.scorings.corrections(corrected.head.id)
    assert [correction.epoch + 1 for correction in corrections] == list(range(226, 235))
    assert [correction.stage for correction in corrections] == [1, 1, 1, 2, 2, 2, 2, 3, 3]
    user.click("Sleep report and downloads")
    user.fill("Your comment for the report", "Snores <b>loudly</b>")
    report = user.download("Report (HTML)").decode()
    user.screenshot("starter-report", whole=True)
    assert "9 of 822 epochs (1 %) reviewed" in report and "Vallat" in report and "Uncalibrated" in report
    assert "Likely range" in report and "Snores &lt;b&gt;" in report
    printed = user.page.context.new_page()
    printed.set_content(report)
    assert printed.pdf().startswith(b"%PDF")
    printed.close()

    user.go("Score")
    path = write_night(lab, "coded")
    path.with_suffix(".txt").write_text("\n".join(map(str, some_stages(40))))
    user.upload(path, path.with_suffix(".txt"))
    user.work("Score")
    user.sees("2 nights scored by this model")
    assert "which stages these codes are" in user.text and "--stage-codes" not in user.text
