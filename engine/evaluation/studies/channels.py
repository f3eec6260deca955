"""Khalighi's Tables VI and VII."""

import pandas as pd

from engine.cohort.inputs import resolve_inputs
from engine.domain.recipe import Recipe
from engine.evaluation.studies.study import (
    KHALIGHI_LDA,
    Answer,
    Request,
    Study,
    Variant,
    best_row,
    kappa_text,
    scores,
)
from engine.support.errors import InputError
from engine.support.parallel import Progress, sub_progress

_GOOD_ENOUGH = 0.01
_PAPER_MONTAGES = (
    *("C3", "C3 C4", "C3 C4 O1", "C3 C4 O1 F3", "C3 C4 O1 E1 E2", "C3 C4 O1 E1 E2 Chin", "C3 C4 O1 O2"),
    *("C3 C4 O1 O2 F3 F4", "C3 C4 O1 O2 F3 F4 E1", "C3 C4 O1 O2 F3 F4 E1 E2", "C3 C4 O1 O2 F3 F4 E1 E2 Chin"),
    *(
        "C3 F3 O1",
        "C3 F3 O1 E1",
        "C3 F4 O2",
        "C3 F4 O2 E1",
        "C3 F4 O2 E1 E2",
        "C4 F3 O1",
        "C4 F4 O2",
        "C4 F4 O2 E2",
    ),
)


def _setting(request: Request) -> tuple[Recipe, list[str]]:
    """Every montage is tried on the same people: those who have all the channels."""
    with_all_channels = request.recipe.changed(channels=())
    request.require(with_all_channels)
    inputs = resolve_inputs(request.workspace, with_all_channels)
    request.notes += inputs.notes
    names = [
        channel.name for channel in inputs.channels if any(channel.name in c.channels for c in inputs.columns)
    ]
    return request.recipe.changed(cohort={"people": inputs.people}), names


def _chosen_montages(request: Request, names: list[str]) -> list[tuple[str, ...]]:
    if asked := request.options.get("montages"):
        if unknown := {name for montage in asked for name in montage} - set(names):
            raise InputError(
                "Montage", f"the cohort has no channel {unknown.pop()!r}", f"Choose from {', '.join(names)}."
            )
        return [tuple(montage) for montage in asked if montage]
    found = [
        [next((n for n in names if n.startswith(site)), "") for site in text.split()]
        for text in _PAPER_MONTAGES
    ]
    return [tuple(montage) for montage in found if all(montage)]


def _run(request: Request, progress: Progress) -> Answer:
    recipe, names = _setting(request)
    chosen = _chosen_montages(request, names)
    tried: dict[frozenset[str], dict[str, float]] = {}
    total = len(chosen) + len(names) * (len(names) + 1) // 2

    def row(montage: tuple[str, ...], origin: str) -> dict[str, object]:
        if frozenset(montage) not in tried:
            share = sub_progress(progress, len(tried) / total, (len(tried) + 1) / total)
            (run,) = request.run(
                [Variant({}, recipe.changed(channels=montage))],
                lambda done, _: share(done, f"Trying {', '.join(montage)}"),
            )
            tried[frozenset(montage)] = scores(list(run.by_person.values()))
        return {"montage": ", ".join(montage), "origin": origin, "channels": len(montage)} | tried[
            frozenset(montage)
        ]

    steps: list[pd.Series] = []
    montage: tuple[str, ...] = ()
    while remaining := [name for name in names if name not in montage]:
        steps.append(best_row(pd.DataFrame([row((*montage, name), "Greedy search") for name in remaining])))
        montage = (*montage, remaining[int(steps[-1].name)])
    table = pd.DataFrame([*(step.to_dict() for step in steps), *(row(each, "Chosen") for each in chosen)])
    best = best_row(table)
    smallest = (
        table[table["kappa"].fillna(-1) >= best["kappa"] - _GOOD_ENOUGH]
        .sort_values(["channels", "kappa"], ascending=[True, False])
        .iloc[0]
    )
    text = (
        f"The smallest montage within {_GOOD_ENOUGH} of the best kappa ({best['kappa']:.2f}) is "
        f"{smallest['montage']}: "
        f"{kappa_text(smallest)}. The search saw these same people, so confirm it on others."
    )
    if len(names) == 1:
        text = f"This cohort has one channel, {names[0]}, so there is nothing to choose: {kappa_text(best)}."
    return Answer(text, table, {"kind": "intervals", "label": "montage", "colour": "origin"})


def _estimate(request: Request) -> float:
    recipe, names = _setting(request)
    whole, third = (
        request.estimate([Variant({}, recipe.changed(channels=names[:n]))])
        for n in (len(names), len(names) // 3 + 1)
    )
    return whole + min(third, 0.6 + whole / 20) * (
        len(names) * (len(names) + 1) / 2 + len(_chosen_montages(request, names)) - 1
    )


CHANNELS = Study(
    "channels",
    "Which electrodes do I need?",
    "Tries the montages of Khalighi 2013, or yours, and searches for the smallest good one, "
    "adding a channel at a time.",
    KHALIGHI_LDA.changed(selector={"name": "none"}),
    _run,
    _estimate,
    options=("montages",),
)
