"""Synthetic people and the course of their nights."""

from dataclasses import dataclass

import numpy as np

from engine.domain.stages import Stage
from engine.support.arrays import Array, run_bounds


@dataclass(frozen=True)
class Person:
    number: int
    age: int
    sex: str
    diagnosis: str
    site: str
    gain: float
    alpha_hz: float
    alpha_uv: float
    spindle_hz: float
    spindle_uv: float
    slow_wave_uv: float
    chin_uv: float
    heart_bpm: float

    @property
    def name(self) -> str:
        return f"demo-{self.number + 1:02}"

    @property
    def has_apnoea(self) -> bool:
        return self.diagnosis != "healthy"


def draw_person(number: int, random: np.random.Generator) -> Person:
    age = int(random.integers(22, 45) if number % 8 < 4 else random.integers(50, 76))
    return Person(
        number,
        age,
        sex="FM"[number % 2],
        diagnosis="sleep apnoea" if number % 4 in (1, 2) else "healthy",
        site="Demo site B" if number % 3 == 2 else "Demo site A",
        gain=random.uniform(0.75, 1.3),
        alpha_hz=random.uniform(8.6, 11.2),
        alpha_uv=random.uniform(3, 6)
        if number % 5 == 3
        else random.uniform(10, 22),  # some have little alpha
        spindle_hz=random.uniform(12, 14.3),
        spindle_uv=random.uniform(16, 32) * (1.2 - age / 120),
        slow_wave_uv=random.uniform(36, 48) * (1.25 - age / 130),
        chin_uv=random.uniform(5, 16),
        heart_bpm=random.uniform(54, 74),
    )


def draw_stages(person: Person, count: int, random: np.random.Generator) -> Array:
    """Cycles of about 90 minutes, with deep sleep early and REM late; a short night is squeezed to fit."""
    pace = min(1.0, count / 500)

    def bout(stage: Stage, minutes: float) -> list[Stage]:
        return [stage] * max(1, round(2 * minutes * pace * random.lognormal(0, 0.25)))

    night = bout(Stage.W, 14) + bout(Stage.N1, 2) + bout(Stage.W, 1)
    cycle = 0
    while len(night) < count:
        deep = 38 * 0.55**cycle * (1.3 - person.age / 90)
        night += bout(Stage.N1, 4) + bout(Stage.N2, 14 + 4 * cycle)
        if deep > 3:
            night += bout(Stage.N3, deep * 0.3) + bout(Stage.N2, 1.5) + bout(Stage.N3, deep * 0.7)
        night += bout(Stage.N2, 22) + bout(Stage.REM, 11 + 6 * cycle)
        if random.random() < 0.6:
            night += bout(Stage.W, 1 + person.age / 12)
        cycle += 1
    stages = np.array(night[:count], np.int8)
    awakenings = count * (0.03 if person.has_apnoea else 0.012)
    for at in random.integers(0, count, round(awakenings)):
        if stages[at] in (Stage.N2, Stage.REM):
            brief = [Stage.W] * int(random.integers(0, 3)) + [Stage.N1] * int(random.integers(1, 4))
            stages[at : at + len(brief)] = brief[: count - at]
    stages[-len(bout(Stage.W, 7)) :] = Stage.W
    return stages


def with_scorer_errors(stages: Array, random: np.random.Generator) -> Array:
    """Scorers differ most on where a stage ends, so some boundaries move by an epoch."""
    scored = stages.copy()
    for at in run_bounds(stages)[0][1:]:
        draw = random.random()
        if draw < 0.15:
            scored[at] = stages[at - 1]
        elif draw < 0.3:
            scored[at - 1] = stages[at]
    return scored


def as_a_second_scorer(stages: Array, random: np.random.Generator) -> Array:
    """One who is slower to call N3, and often reads N1 as wake or N2, as real scorers do."""
    scored = with_scorer_errors(stages, random)
    for first, last in zip(*run_bounds(stages), strict=True):
        if stages[first] == Stage.N3:
            scored[first : first + random.integers(0, 1 + (last - first) // 2)] = Stage.N2
        elif stages[first] == Stage.N1 and random.random() < 0.4:
            scored[first:last] = random.choice([Stage.W, Stage.N2])
    return scored
