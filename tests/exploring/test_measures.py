"""The sleep measures of continuity, against YASA, known answers and plain slow versions."""

from itertools import groupby, pairwise

import numpy as np
import pytest
import yasa

import engine
from engine.domain.stages import STAGE_NAMES
from engine.sleep.cycles import cycle_minutes
from engine.sleep.definitions import MEASURES
from engine.sleep.measures import night_span, night_transitions, sleep_report
from engine.sleep.transitions import first_long_bout
from tests.support import cli_here

W, N1, N2, N3, REM = range(5)


def stages_from_bouts(*bouts):
    """Return the epochs of bouts, each a stage and its minutes."""
    return np.concatenate([np.full(int(2 * minutes), stage) for stage, minutes in bouts])


def real_nights(workspace):
    """Yield every fifth night, cut to the span of its report, because YASA uses a whole hypnogram."""
    for recording in list(workspace.store.cohort.recordings().values())[::5]:
        stages = workspace.store.scorings.reference_of(recording).stages
        yield stages[slice(*night_span(stages, 30, None, None))]


def test_the_measures_agree_with_yasa_on_real_nights(sleep_edf):
    same = {
        "tst_min": "TST",
        "spt_min": "SPT",
        "sol_min": "SOL",
        "sleep_efficiency_pct": "SE",
        "trt_min": "TIB",
    }
    same |= {"fragmentation_per_h": "SFI"} | {f"{name.lower()}_pct": f"%{name}" for name in STAGE_NAMES[1:]}
    nights = list(real_nights(sleep_edf))
    for stages in nights:
        actual = sleep_report(stages, 30)
        hypnogram = yasa.Hypnogram(np.array(["WAKE", *STAGE_NAMES[1:], "UNS"])[stages])
        expected = hypnogram.sleep_statistics()
        assert {key: actual[key] for key in same} == pytest.approx(
            {k: expected[v] for k, v in same.items()}, abs=1e-3
        )
        assert actual["rem_latency_min"] == expected["Lat_REM"] - expected["SOL"]
        assert (
            first_long_bout(stages > 0, 10) / 2 == expected["SOL_5min"]
        )  # YASA waits for 5 minutes, and we for 10
        names = ["WAKE", *STAGE_NAMES[1:]]
        counts = hypnogram.transition_matrix()[0].reindex(index=names, columns=names, fill_value=0)
        assert np.array_equal(night_transitions(stages, 30, None, None, "five-stage"), counts)
    assert len(nights) == 40


def test_bouts_and_latencies_match_a_plain_count(sleep_edf):
    for stages in real_nights(sleep_edf):
        actual, stages = sleep_report(stages, 30), stages.tolist()
        asleep = [at for at, stage in enumerate(stages) if stage > 0]
        period = stages[asleep[0] : asleep[-1] + 1]
        for code, name in enumerate(STAGE_NAMES):
            bouts = [len(list(run)) / 2 for stage, run in groupby(period) if stage == code]
            assert actual[f"{name.lower()}_bout_min"] == (
                pytest.approx(np.mean(bouts), abs=1e-3) if bouts else None
            )
        assert actual["n3_latency_min"] == (period.index(N3) / 2 if N3 in period else None)
        assert actual["lps_min"] == next(at for at in asleep if min(stages[at : at + 20]) > 0) / 2
        changes = sum(a != b and min(a, b) >= 0 for a, b in pairwise(period))
        assert actual["stage_changes_per_h"] == pytest.approx(changes / len(asleep) * 120, abs=1e-3)


@pytest.mark.parametrize(
    ("bouts", "cycles"),
    [
        ([(N2, 60), (REM, 1), (N2, 70), (REM, 20), (N2, 30)], [61, 90]),
        ([(N2, 60), (REM, 10), (N2, 40), (REM, 4.5), (N3, 30), (REM, 5)], [70, 79.5]),
        ([(N2, 60), (REM, 10), (N1, 14.5), (REM, 10), (N2, 15), (REM, 5)], [94.5, 20]),
        ([(N2, 60), (REM, 10), (N2, 50), (REM, 3), (W, 40), (REM, 3)], [70, 56]),
        ([(N1, 2), (REM, 10), (N2, 60), (REM, 2)], [62]),
        ([(W, 10), (N2, 200)], []),
    ],
)
def test_cycles_follow_feinberg_and_floyd(bouts, cycles):
    assert cycle_minutes(stages_from_bouts(*bouts), 30) == cycles


def test_a_coarse_scoring_has_only_the_measures_that_it_defines():
    stages = stages_from_bouts((W, 5), (N2, 60), (REM, 10), (W, 2), (N2, 20))
    three, two = (sleep_report(stages, 30, task=task) for task in ("three-stage", "sleep-wake"))
    assert (three["cycles"], three["n2_latency_min"], three["n2_bout_min"], three["stage_changes_per_h"]) == (
        1,
        *[None] * 3,
    )
    assert (two["cycles"], two["sleep_bout_min"], two["lps_min"]) == (None, 45, 5)


def test_the_command_gives_each_nights_report(sleep_edf, shared):
    rows = cli_here(sleep_edf.folder, "measures", "--where", "study=Telemetry")["nights"]
    first = rows[0]
    (path,) = (shared / "sleep-edf-hypnograms").rglob(f"{first['recording']}*_events.tsv")
    assert {key: first[key] for key in (*MEASURES, "partly_scored")} == cli_here(
        sleep_edf.folder, "report", path
    )
    assert "Lights-off is unknown for 15" in engine.measures(sleep_edf)["notes"][0]
    assert len(rows) == 44 and first.keys() >= {"person", "age", "sex", "treatment"}
    assert engine.measures(sleep_edf, where={"study": "telemetry"})["nights"] == rows
