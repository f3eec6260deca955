"""Study which electrodes are needed, after Tables VI and VII of Khalighi 2013."""

import pandas as pd

from engine.cohort.channels import EXCLUDED, available_channels, is_excluded
from engine.cohort.inputs import resolve_inputs, trainable_recordings
from engine.domain.recipe import Recipe
from engine.evaluation.studies.study import (
    KHALIGHI_LDA,
    RecipeVariant,
    Study,
    StudyAnswer,
    StudyRequest,
    best_row,
    kappa_text,
    pooled_scores,
)
from engine.support.errors import InputError
from engine.support.parallel import Progress, sub_progress

_KAPPA_TOLERANCE = 0.01
_PAPER_MONTAGES = (
    "C3",
    "C3 C4",
    "C3 C4 O1",
    "C3 C4 O1 F3",
    "C3 C4 O1 E1 E2",
    "C3 C4 O1 E1 E2 Chin",
    "C3 C4 O1 O2",
    "C3 C4 O1 O2 F3 F4",
    "C3 C4 O1 O2 F3 F4 E1",
    "C3 C4 O1 O2 F3 F4 E1 E2",
    "C3 C4 O1 O2 F3 F4 E1 E2 Chin",
    "C3 F3 O1",
    "C3 F3 O1 E1",
    "C3 F4 O2",
    "C3 F4 O2 E1",
    "C3 F4 O2 E1 E2",
    "C4 F3 O1",
    "C4 F4 O2",
    "C4 F4 O2 E2",
)


def _recipe_and_channels(request: StudyRequest) -> tuple[Recipe, list[str]]:
    """Return the recipe for the people who have every channel, and the channels that give features.

    Every montage is thus tried on the same people.
    """
    with_all_channels = request.recipe.changed(channels=())
    request.require(with_all_channels)
    inputs = resolve_inputs(request.workspace, with_all_channels)
    request.notes += inputs.notes
    with_features: set[str] = set()
    for column in inputs.columns:
        with_features.update(column.channels)
    channels = [channel.name for channel in inputs.channels if channel.name in with_features]
    return request.recipe.changed(cohort={"people": inputs.people}), channels


def _channel_at(site: str, channels: list[str]) -> str:
    """Return the first channel whose name starts with an electrode's site, or "" if there is none."""
    for channel in channels:
        if channel.startswith(site):
            return channel
    return ""


def _why_unusable(request: StudyRequest, name: str) -> str:
    """Return why the study cannot try the channel of this name."""
    recordings = trainable_recordings(request.workspace, request.recipe, [])
    _, coverage = available_channels(recordings)
    if is_excluded(name, recordings) and 2 * coverage[name] < len(recordings):
        return f"{name} is {EXCLUDED}"
    if not coverage[name]:
        return f"the cohort has no channel {name!r}"
    if 2 * coverage[name] < len(recordings):
        return f"only {coverage[name]} of {len(recordings)} nights have {name}"
    return f"{name} is switched off in the recipe, which keeps none of its features"


def _chosen_montages(request: StudyRequest, channels: list[str]) -> list[tuple[str, ...]]:
    """Return the user's montages, or else those of the paper that the cohort has all channels for."""
    if requested := request.options.get("montages"):
        if unusable := set().union(*requested) - set(channels):
            cause = _why_unusable(request, min(unusable))
            raise InputError("Montage", cause, f"Choose from {', '.join(channels)}.")
        return [tuple(montage) for montage in requested if montage]
    montages = []
    for sites in _PAPER_MONTAGES:
        montage = tuple(_channel_at(site, channels) for site in sites.split())
        if all(montage):
            montages.append(montage)
    return montages


def _montage_count(channels: list[str], chosen: list[tuple[str, ...]]) -> int:
    """Return how many montages the forward search and the chosen list try, at most."""
    return len(chosen) + len(channels) * (len(channels) + 1) // 2


def _run(request: StudyRequest, progress: Progress) -> StudyAnswer:
    recipe, channels = _recipe_and_channels(request)
    chosen = _chosen_montages(request, channels)
    total = _montage_count(channels, chosen)
    scores: dict[frozenset[str], dict[str, float]] = {}

    def table_row(montage: tuple[str, ...], origin: str) -> dict[str, object]:
        label = ", ".join(montage)
        key = frozenset(montage)
        if key not in scores:
            report = sub_progress(progress, len(scores) / total, (len(scores) + 1) / total)
            variant = RecipeVariant({}, recipe.changed(channels=montage))
            (run,) = request.evaluate([variant], lambda share, _: report(share, f"Trying {label}"))
            scores[key] = pooled_scores(list(run.by_person.values()))
        return {"montage": label, "origin": origin, "channels": len(montage), **scores[key]}

    rows = []
    selected: list[str] = []
    remaining = list(channels)
    while remaining:
        candidates = [table_row((*selected, channel), "Greedy search") for channel in remaining]
        best = best_row(pd.DataFrame(candidates))
        rows.append(best.to_dict())
        selected.append(remaining.pop(int(best.name)))
    rows += [table_row(montage, "Chosen") for montage in chosen]
    table = pd.DataFrame(rows)
    chart = {"kind": "intervals", "label": "montage", "colour": "origin"}
    options = {"montages": request.options.get("montages")}
    return StudyAnswer(_conclusion(table, channels), table, chart, options=options)


def _conclusion(table: pd.DataFrame, channels: list[str]) -> str:
    best = best_row(table)
    if len(channels) == 1:
        return (
            f"This cohort has only {channels[0]}, so there is no montage to choose. "
            f"That channel gives {kappa_text(best)}."
        )
    good_enough = table[table["kappa"].fillna(-1) >= best["kappa"] - _KAPPA_TOLERANCE]
    smallest = good_enough.sort_values(["channels", "kappa"], ascending=[True, False]).iloc[0]
    return (
        f"The smallest montage within {_KAPPA_TOLERANCE} of the best kappa ({best['kappa']:.2f}) is "
        f"{smallest['montage']}, with {kappa_text(smallest)}. "
        "It was chosen and tested on the same people, so confirm it on others."
    )


def _estimate(request: StudyRequest) -> float:
    recipe, channels = _recipe_and_channels(request)

    def seconds_for(count: int) -> float:
        return request.estimate_seconds([RecipeVariant({}, recipe.changed(channels=channels[:count]))])

    all_channels = seconds_for(len(channels))
    # A typical montage has a third of the channels. The cap leaves out extraction, which happens only once.
    typical = min(seconds_for(len(channels) // 3 + 1), 0.6 + all_channels / 20)
    return all_channels + typical * (_montage_count(channels, _chosen_montages(request, channels)) - 1)


CHANNELS = Study(
    "channels",
    "Which electrodes do I need?",
    "This study tries the montages of Khalighi 2013, or yours. It also searches for the smallest "
    "good montage by adding one channel at a time.",
    KHALIGHI_LDA.changed(selector={"name": "none"}),
    _run,
    _estimate,
    options=("montages",),
)
