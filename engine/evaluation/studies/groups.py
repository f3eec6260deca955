"""Study agreement in groups of people, such as women and men."""

from collections import defaultdict

import pandas as pd

from engine.cohort.inputs import resolve_inputs
from engine.domain.attributes import GROUPING_LABELS
from engine.evaluation.studies.study import (
    RecipeVariant,
    Study,
    StudyAnswer,
    StudyRequest,
    kappa_text,
    pooled_scores,
)
from engine.staging.presets import PRESETS
from engine.support.errors import InputError
from engine.support.parallel import Progress
from engine.support.words import listed

_SMALL_GROUP = 5


def _people_by_group(request: StudyRequest) -> tuple[str, dict[str, list[str]]]:
    """Return the requested attribute, or else the first one in which the people differ, and its groups."""
    requested = request.options.get("by")
    attributes = list(GROUPING_LABELS)
    description = "sex, age band or diagnosis"
    if requested:
        if requested not in GROUPING_LABELS:
            cause = f"people cannot be grouped by {requested!r}"
            raise InputError("Groups", cause, f"Choose from {', '.join(GROUPING_LABELS)}.")
        attributes = [requested]
        description = GROUPING_LABELS[requested].lower()
    stored_people = request.workspace.store.cohort.people()
    person_ids = resolve_inputs(request.workspace, request.recipe).people
    shared_values = []
    for attribute in attributes:
        groups = defaultdict(list)
        for person_id in person_ids:
            if value := getattr(stored_people[person_id], attribute):
                groups[value].append(person_id)
        if len(groups) > 1:
            return attribute, dict(sorted(groups.items()))
        shared_values += [f"{GROUPING_LABELS[attribute].lower()} {value}" for value in groups]
    if not shared_values:
        raise InputError("The cohort", f"its people's {description} is unknown", "Add a subject table.")
    cause = (
        f"its people do not differ in {description}, as all for whom it is known have {listed(shared_values)}"
    )
    raise InputError("The cohort", cause, "Group by something else, or include people of another group.")


def _variants(request: StudyRequest) -> list[RecipeVariant]:
    """Return the recipe for everyone, and then for each group that is large enough to cross-validate."""
    variants = [RecipeVariant({}, request.recipe)]
    _, groups = _people_by_group(request)
    for group, people in groups.items():
        if len(people) > 1:
            variants.append(
                RecipeVariant({"group": group}, request.recipe.changed(cohort={"people": people}))
            )
    return variants


def _run(request: StudyRequest, progress: Progress) -> StudyAnswer:
    variants = _variants(request)
    everyone, *group_runs = request.evaluate(variants, progress)
    rows = []
    attribute, groups = _people_by_group(request)
    for group, people in groups.items():
        matrices = [everyone.by_person[person] for person in people if person in everyone.by_person]
        if matrices:
            rows.append({"group": group, "trained": "With everyone"} | pooled_scores(matrices))
    kappas = "; ".join(f"{kappa_text(pd.Series(row))} for {row['group']}" for row in rows)
    text = f"A model that is trained on all groups reaches {kappas}."

    for variant, run in zip(variants[1:], group_runs, strict=True):
        scores = pooled_scores(list(run.by_person.values()))
        rows.append(variant.labels | {"trained": "Within the group"} | scores)
    table = pd.DataFrame(rows).sort_values("group", kind="stable")
    if table["people"].min() < _SMALL_GROUP:
        text += " A group of fewer than five people gives only a rough figure."
    chart = {"kind": "intervals", "label": "group", "colour": "trained"}
    return StudyAnswer(text, table, chart, options={"by": attribute})


GROUPS = Study(
    "groups",
    "Does it hold for women and men, for patients?",
    "This study gives the agreement by sex, age band, diagnosis or cohort, after training on everyone and "
    "within each group (Khalighi 2013, Boostani 2016).",
    PRESETS["fast"].recipe,
    _run,
    lambda request: request.estimate_seconds(_variants(request)),
    options=("by",),
    grouped_by=tuple(GROUPING_LABELS),
)
