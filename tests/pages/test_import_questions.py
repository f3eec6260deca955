"""An untidy folder, imported by answering what the page asks."""

import openpyxl

import engine
from engine.domain.stages import STAGE_NAMES
from tests.making import some_stages, write_cohort, write_night
from tests.support import labels_of, people_of

NAMES = ["A17_drug", "A17_placebo", "B22_drug", "B22_placebo"]


def look_at(user, folder):
    user.open("cohort?cohort=add")
    user.fill("Folder or file", folder)
    user.press("Preview the import")


def test_an_ambiguous_table_is_imported_by_answering(empty, lab, user_of):
    for seed, path in enumerate(write_cohort(lab, NAMES, labels=("C3-M2", "Tilt"))):
        path.with_suffix(".txt").unlink()
        pairs = zip(some_stages(40, seed + 50), some_stages(40, seed), strict=True)
        path.with_suffix(".csv").write_text("\n".join(f"{other},{stage}" for other, stage in pairs))
    user = user_of(empty)
    look_at(user, lab)
    user.sees("How should A17_drug.csv be read?")
    assert user.button("Import 0 nights").disabled and "--columns" not in user.text
    user.sees("Left out: Tilt")
    user.press("Same start of the name: 2 people")
    user.sees("of 2 people")
    user.click("Stages in column 2")
    user.press("Use these columns")
    user.pick("Coding convention", "0 wake, 1-3 NREM, 4 REM")
    user.press("Use these codes")
    user.work("Import 4 nights")
    assert [labels_of(empty, name) for name in NAMES] == [list(some_stages(40, n)) for n in range(4)]
    assert list(people_of(empty).values()) == ["A17", "A17", "B22", "B22"]
    assert list(empty.store.cohort.layouts().values()) == ["stage=2"]


def test_a_user_disagrees_with_a_reading_and_later_forgets_it(empty, lab, user_of):
    write_night(lab, "P01").with_suffix(".txt").unlink()
    names = ["W", "N1", "N2", "N3", "REM"]
    rows = enumerate(zip(some_stages(40, 5), some_stages(40), strict=True))
    lines = [f"{20 * at},{names[first]},{names[second]}" for at, (first, second) in rows]
    (lab / "P01.csv").write_text("\n".join(["Exported by the ward", "Onset,Stage,Previous", *lines]))
    user = user_of(empty)
    look_at(user, lab)
    user.sees("scored in epochs of 20 s")
    user.press("Use epochs of 20 s")
    user.click("Check or correct how a hypnogram was read")
    user.sees("Preview: 40 epochs of 20 s")
    user.unpick_last("Stages")
    user.pick("Stages", "3: Previous")
    user.press("Use these columns")
    user.work("Import 1 night")
    assert labels_of(empty, "P01")[:40] == list(some_stages(40))

    look_at(user, lab)
    user.click("Check or correct how a hypnogram was read")
    user.press("Forget this layout")
    user.work("Import 1 night")
    assert labels_of(empty, "P01")[:40] == list(some_stages(40, 5)) and not empty.store.cohort.layouts()
    assert not engine.import_recordings(empty, [lab]).imported


def test_a_headband_is_mapped_and_its_workbook_is_read_by_sheet_and_unit(empty, lab, user_of):
    write_night(lab, "P01", labels=("HB_1",)).with_suffix(".txt").unlink()
    book = openpyxl.Workbook(write_only=True)
    for title, seed in (("Draft", 7), ("Final", 0)):
        sheet = book.create_sheet(title)
        sheet.append(["Onset", "Stage"])
        for at, stage in enumerate(some_stages(40, seed)):
            sheet.append([at / 2, STAGE_NAMES[stage]])
    book.save(lab / "P01.xlsx")
    user = user_of(empty)
    look_at(user, lab)
    assert user.button("Import 0 nights").disabled
    user.type_in_table(0, "Kind", "EEG")
    user.press("Save for this montage")
    user.pick("Sheet", "Final")
    user.pick("Stages", "2: Stage")
    user.pick("Start", "1: Onset")
    user.pick("Start unit", "minutes")
    user.sees("Preview: 40 epochs of 30 s")
    user.press("Use these columns")
    user.work("Import 1 night")
    assert labels_of(empty, "P01") == list(some_stages(40))
    assert [channel.kind for channel in empty.store.cohort.recording("P01").channels] == ["EEG"]
    assert all(part in next(iter(empty.store.cohort.layouts().values())) for part in ("sheet=2", ":min"))
