from collections import defaultdict

import pandas as pd

from engine.cohort.inputs import resolve_inputs
from engine.domain.attributes import GROUPING_LABELS
from engine.evaluation.studies.study import Answer, Request, Study, Variant, kappa_text, scores
from engine.staging.presets import PRESETS
from engine.support.errors import InputError
from engine.support.parallel import Progress


def _groups(request: Request) -> dict[str, list[str]]:
    asked = request.options.get("by")
    if asked and asked not in GROUPING_LABELS:
        raise InputError(
            "Groups", f"people cannot be grouped by {asked!r}", f"Choose from {', '.join(GROUPING_LABELS)}."
        )
    known, people = (
        request.workspace.store.cohort.people(),
        resolve_inputs(request.workspace, request.recipe).people,
    )
    for attribute in [asked] if asked else GROUPING_LABELS:
        groups = defaultdict(list)
        for person in people:
            if value := getattr(known[person], attribute):
                groups[value].append(person)
        if len(groups) > 1:
            return dict(sorted(groups.items()))
    what = GROUPING_LABELS[asked].lower() if asked else "sex, age band or diagnosis"
    raise InputError(
        "The cohort", f"its people do not differ in {what}, or it is unknown", "Add a subject table."
    )


def _variants(request: Request) -> list[Variant]:
    apart = {name: people for name, people in _groups(request).items() if len(people) > 1}
    return [
        Variant({}, request.recipe),
        *(
            Variant({"group": name}, request.recipe.changed(cohort={"people": people}))
            for name, people in apart.items()
        ),
    ]


def _run(request: Request, progress: Progress) -> Answer:
    variants = _variants(request)
    together, *apart = request.run(variants, progress)
    rows = [
        {"group": name, "trained": "With everyone"} | scores(tested)
        for name, people in _groups(request).items()
        if (tested := [together.by_person[person] for person in people if person in together.by_person])
    ]
    text = (
        "Trained with everyone: "
        + "; ".join(f"{row['group']}, {kappa_text(pd.Series(row))}" for row in rows)
        + "."
    )
    for variant, run in zip(variants[1:], apart, strict=True):
        rows.append(variant.labels | {"trained": "Within the group"} | scores(list(run.by_person.values())))
    table = pd.DataFrame(rows).sort_values("group", kind="stable")
    if table["people"].min() < 5:
        text += " A group of fewer than five people gives only a rough figure."
    return Answer(text, table, {"kind": "intervals", "label": "group", "colour": "trained"})


GROUPS = Study(
    "groups",
    "Does it hold for women and men, for patients?",
    "Agreement by sex, age band, diagnosis or cohort, trained together and apart (Khalighi 2013, "
    "Boostani 2016).",
    PRESETS["fast"].recipe,
    _run,
    lambda request: request.estimate(_variants(request)),
    options=("by",),
    grouped_by=tuple(GROUPING_LABELS),
)
