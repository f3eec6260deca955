"""Generate synthetic people and their hypnograms.

The order of the random draws decides the demo's content.
"""

from dataclasses import dataclass

import numpy as np

from engine.domain.stages import Stage
from engine.support.arrays import Array, run_bounds

_EPOCHS_PER_MINUTE = 2
_EPOCHS_FOR_FULL_CYCLES = 500
_BOUNDARY_SHIFT_PROBABILITY = 0.15  # This holds for each direction.


@dataclass(frozen=True)
class SyntheticPerson:
    """Hold a demo subject's attributes, and the traits that shape their signals."""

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


def draw_person(number: int, random: np.random.Generator) -> SyntheticPerson:
    """Draw a person's traits. Their number decides their groups, so that a small cohort has every group."""
    is_young = number % 8 < 4
    has_little_alpha = number % 5 == 3
    age_range = (22, 45) if is_young else (50, 76)
    alpha_uv_range = (3, 6) if has_little_alpha else (10, 22)
    age = int(random.integers(*age_range))
    return SyntheticPerson(
        number,
        age,
        sex="FM"[number % 2],
        diagnosis="sleep apnoea" if number % 4 in (1, 2) else "healthy",
        site="Demo site B" if number % 3 == 2 else "Demo site A",
        gain=random.uniform(0.75, 1.3),
        alpha_hz=random.uniform(8.6, 11.2),
        alpha_uv=random.uniform(*alpha_uv_range),
        spindle_hz=random.uniform(12, 14.3),
        spindle_uv=random.uniform(16, 32) * (1.2 - age / 120),
        slow_wave_uv=random.uniform(36, 48) * (1.25 - age / 130),
        chin_uv=random.uniform(5, 16),
        heart_bpm=random.uniform(54, 74),
    )


def draw_stages(person: SyntheticPerson, count: int, random: np.random.Generator) -> Array:
    """Draw (count,) stages in cycles of about 90 minutes, with deep sleep early and REM late.

    A short night has shorter cycles, so that it still reaches every stage.
    """
    time_scale = min(1.0, count / _EPOCHS_FOR_FULL_CYCLES)

    def bout(stage: Stage, minutes: float) -> list[Stage]:
        return [stage] * max(1, round(_EPOCHS_PER_MINUTE * minutes * time_scale * random.lognormal(0, 0.25)))

    sequence = bout(Stage.W, 14) + bout(Stage.N1, 2) + bout(Stage.W, 1)
    cycle = 0
    while len(sequence) < count:
        n3_minutes = 38 * 0.55**cycle * (1.3 - person.age / 90)
        sequence += bout(Stage.N1, 4) + bout(Stage.N2, 14 + 4 * cycle)
        if n3_minutes > 3:
            sequence += (
                bout(Stage.N3, n3_minutes * 0.3) + bout(Stage.N2, 1.5) + bout(Stage.N3, n3_minutes * 0.7)
            )
        sequence += bout(Stage.N2, 22) + bout(Stage.REM, 11 + 6 * cycle)
        if random.random() < 0.6:
            sequence += bout(Stage.W, 1 + person.age / 12)
        cycle += 1
    stages = np.array(sequence[:count], np.int8)
    awakenings_per_epoch = 0.03 if person.has_apnoea else 0.012
    for epoch in random.integers(0, count, round(count * awakenings_per_epoch)):
        if stages[epoch] in (Stage.N2, Stage.REM):
            awakening = [Stage.W] * int(random.integers(0, 3)) + [Stage.N1] * int(random.integers(1, 4))
            stages[epoch : epoch + len(awakening)] = awakening[: count - epoch]
    stages[-len(bout(Stage.W, 7)) :] = Stage.W
    return stages


def with_scorer_errors(stages: Array, random: np.random.Generator) -> Array:
    """Move some boundaries by an epoch, as scorers differ most on where a stage ends."""
    scored = stages.copy()
    bout_starts, _ = run_bounds(stages)
    for boundary in bout_starts[1:]:
        draw = random.random()
        if draw < _BOUNDARY_SHIFT_PROBABILITY:
            scored[boundary] = stages[boundary - 1]
        elif draw < 2 * _BOUNDARY_SHIFT_PROBABILITY:
            scored[boundary - 1] = stages[boundary]
    return scored


def as_a_second_scorer(stages: Array, random: np.random.Generator) -> Array:
    """Score as one who is slower to call N3, and often reads N1 as wake or N2, as real scorers do."""
    scored = with_scorer_errors(stages, random)
    for first, last in zip(*run_bounds(stages), strict=True):
        if stages[first] == Stage.N3:
            scored[first : first + random.integers(0, 1 + (last - first) // 2)] = Stage.N2
        elif stages[first] == Stage.N1 and random.random() < 0.4:
            scored[first:last] = random.choice([Stage.W, Stage.N2])
    return scored
