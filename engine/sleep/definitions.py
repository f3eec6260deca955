"""Define the label, unit and definition of each sleep measure."""

from typing import NamedTuple

from engine.domain.stages import STAGE_NAMES


class MeasureDefinition(NamedTuple):
    label: str
    unit: str
    definition: str


def _stage_totals() -> dict[str, MeasureDefinition]:
    totals = {}
    for name in STAGE_NAMES[1:]:
        totals[f"{name.lower()}_min"] = MeasureDefinition(name, "min", f"Time in {name}.")
        totals[f"{name.lower()}_pct"] = MeasureDefinition(
            f"{name} share", "%", f"{name} as a share of total sleep time."
        )
    return totals


def _stage_bouts() -> dict[str, MeasureDefinition]:
    bouts = {}
    for name in STAGE_NAMES[1:]:
        bouts[f"{name.lower()}_bout_min"] = MeasureDefinition(
            f"{name} bout", "min", f"The mean length of an unbroken stretch of {name}."
        )
    return bouts


MEASURES = {
    "trt_min": MeasureDefinition(
        "Recording time",
        "min",
        "The time from lights-off to lights-on. Where they are unknown, it runs from the first to the last "
        "scored epoch, or in a day-long recording to the final awakening.",
    ),
    "tst_min": MeasureDefinition(
        "Total sleep time", "min", "All epochs of N1, N2, N3 and REM within the recording time."
    ),
    "sleep_efficiency_pct": MeasureDefinition(
        "Sleep efficiency", "%", "Total sleep time as a share of recording time."
    ),
    "sol_min": MeasureDefinition(
        "Sleep latency",
        "min",
        "The time from the start of the recording time to the first epoch of any sleep.",
    ),
    "rem_latency_min": MeasureDefinition(
        "REM latency", "min", "The time from sleep onset to the first epoch of REM."
    ),
    "waso_min": MeasureDefinition(
        "Wake after sleep onset", "min", "All wake from sleep onset through to lights-on."
    ),
    "awakenings": MeasureDefinition("Awakenings", "", "The number of wake bouts after which sleep resumes."),
    "w_min": MeasureDefinition("Wake", "min", "All wake within the recording time."),
    **_stage_totals(),
    "unscored_min": MeasureDefinition(
        "Unscored", "min", "Movement, artefact and gaps within the recording time."
    ),
    "spt_min": MeasureDefinition("Sleep period", "min", "The time from sleep onset to the final awakening."),
    "lps_min": MeasureDefinition(
        "Latency to persistent sleep",
        "min",
        "The time from the start of the recording time to the first 10 minutes of unbroken sleep.",
    ),
    "n2_latency_min": MeasureDefinition(
        "N2 latency", "min", "The time from sleep onset to the first epoch of N2."
    ),
    "n3_latency_min": MeasureDefinition(
        "N3 latency", "min", "The time from sleep onset to the first epoch of N3."
    ),
    "cycles": MeasureDefinition(
        "Sleep cycles",
        "",
        "The number of times that 15 minutes or more of NREM are followed by 5 or more of REM, or by the "
        "night's first REM (Feinberg and Floyd 1979). REM that returns within 15 minutes is one period.",
    ),
    "cycle_min": MeasureDefinition(
        "Cycle length", "min", "The mean sleep time of a sleep cycle, without wake."
    ),
    "sleep_bout_min": MeasureDefinition(
        "Sleep bout", "min", "The mean length of an unbroken stretch of sleep."
    ),
    "w_bout_min": MeasureDefinition(
        "Wake bout", "min", "The mean length of an unbroken stretch of wake in the sleep period."
    ),
    **_stage_bouts(),
    "fragmentation_per_h": MeasureDefinition(
        "Fragmentation", "/h", "Changes from sleep to wake, for each hour of sleep."
    ),
    "stage_changes_per_h": MeasureDefinition(
        "Stage changes",
        "/h",
        "Changes between any two of the five stages in the sleep period, for each hour of sleep.",
    ),
}
TRANSITIONS = (
    "Each cell is the share of the epochs in its row's stage that are followed by its column's stage."
)
