"""Each sleep measure's name, unit and definition, by its key."""

from engine.domain.stages import STAGE_NAMES

MEASURES = {
    "trt_min": (
        "Recording time",
        "min",
        "Lights-off to lights-on. Where unknown, from the first to the last scored epoch, "
        "or in a day-long recording to the final awakening.",
    ),
    "tst_min": ("Total sleep time", "min", "All epochs of N1, N2, N3 and REM within the recording time."),
    "sleep_efficiency_pct": ("Sleep efficiency", "%", "Total sleep time as a share of recording time."),
    "sol_min": ("Sleep latency", "min", "The start of the recording time to the first epoch of any sleep."),
    "rem_latency_min": ("REM latency", "min", "Sleep onset to the first epoch of REM."),
    "waso_min": ("Wake after sleep onset", "min", "All wake from sleep onset through to lights-on."),
    "awakenings": ("Awakenings", "", "Spells of wake after which sleep resumes."),
    "w_min": ("Wake", "min", "All wake within the recording time."),
    **{
        f"{name.lower()}_{key}": (name + suffix, unit, definition.format(name))
        for name in STAGE_NAMES[1:]
        for key, suffix, unit, definition in (
            ("min", "", "min", "Time in {}."),
            ("pct", " share", "%", "{} as a share of total sleep time."),
        )
    },
    "unscored_min": ("Unscored", "min", "Movement, artefact and gaps within the recording time."),
    "spt_min": ("Sleep period", "min", "Sleep onset to the final awakening."),
    "lps_min": (
        "Latency to persistent sleep",
        "min",
        "The start of the recording time to the first 10 minutes of unbroken sleep.",
    ),
    "n2_latency_min": ("N2 latency", "min", "Sleep onset to the first epoch of N2."),
    "n3_latency_min": ("N3 latency", "min", "Sleep onset to the first epoch of N3."),
    "cycles": (
        "Sleep cycles",
        "",
        "Times that 15 minutes or more of NREM are followed by 5 or more of REM, or by the night's first REM "
        "(Feinberg and Floyd 1979). REM that returns within 15 minutes is one period.",
    ),
    "cycle_min": ("Cycle length", "min", "The mean sleep time of those cycles, without wake."),
    "sleep_bout_min": ("Sleep bout", "min", "The mean length of an unbroken stretch of sleep."),
    "w_bout_min": ("Wake bout", "min", "The mean length of an unbroken stretch of wake in the sleep period."),
    **{
        f"{name.lower()}_bout_min": (
            f"{name} bout",
            "min",
            f"The mean length of an unbroken stretch of {name}.",
        )
        for name in STAGE_NAMES[1:]
    },
    "fragmentation_per_h": ("Fragmentation", "/h", "Changes from sleep to wake, for each hour of sleep."),
    "stage_changes_per_h": (
        "Stage changes",
        "/h",
        "Changes between any two of the five stages in the sleep period, for each hour of sleep.",
    ),
}
TRANSITIONS = "Of the epochs in a row's stage, the share whose next epoch is in the column's stage."
