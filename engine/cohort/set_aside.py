"""Keep the people set aside out of every analysis but a final test, and count those tests.

Runs, selections, studies and training all pass their recipe through `keep_aside`, and only `release` brings
people back.
"""

from collections.abc import Collection, Iterable
from typing import Any, TypeVar

from engine.cohort.duplicates import find_duplicates
from engine.cohort.inputs import uses_demo
from engine.domain.notices import Code, Notice
from engine.domain.provenance import Provenance
from engine.domain.recipe import CohortFilter, Protocol, Recipe
from engine.store.results import SavedAnalysis, SavedResult
from engine.store.set_aside import FinalTest
from engine.store.workspace import Workspace
from engine.support.words import counted, was_or_were

Result = TypeVar("Result", bound=SavedAnalysis)


def _same_people(workspace: Workspace, names: Iterable[str]) -> set[str]:
    """Return whom these names stand for today, with everyone who shares a recording with one of them."""
    people = set(map(workspace.store.cohort.current_name, names))
    if not people:
        return people
    return find_duplicates(workspace).with_linked(people)


def people_set_aside(workspace: Workspace, cohort: CohortFilter | None = None) -> set[str]:
    """Return the people set aside: all of them, or those on the filter's side of real and demo."""
    people = _same_people(workspace, workspace.store.set_aside.people())
    if not people or cohort is None:
        return people
    is_demo = uses_demo(workspace, cohort)
    recordings = workspace.store.cohort.recordings().values()
    return people & {recording.person for recording in recordings if recording.synthetic == is_demo}


def set_aside(workspace: Workspace, people: Collection[str]) -> None:
    """Set people aside for every user of the workspace. Those who already are stay so."""
    with workspace.store.database.locked():
        if added := _same_people(workspace, people) - workspace.store.set_aside.people().keys():
            workspace.store.set_aside.add(added)


def release(workspace: Workspace, people: Collection[str]) -> None:
    """Let analyses use these people again. The tests that were made on them still count."""
    with workspace.store.database.locked():
        if released := _same_people(workspace, people) & people_set_aside(workspace):
            workspace.store.set_aside.remove(released)


def _leaving_out(recipe: Recipe, people: set[str]) -> Recipe:
    if people <= set(recipe.cohort.without):
        return recipe
    return recipe.changed(cohort={"without": sorted(people.union(recipe.cohort.without))})


def keep_aside(workspace: Workspace, recipe: Recipe) -> Recipe:
    """Return the recipe without the people set aside, apart from those on whom it is a final test.

    A final test that names nobody tests them all.
    """
    people = people_set_aside(workspace, recipe.cohort)
    if recipe.protocol.is_final_test:
        tested = list(map(workspace.store.cohort.current_name, recipe.protocol.test)) or sorted(people)
        recipe = recipe.changed(protocol={"test": tested})
        people -= _same_people(workspace, tested)
    return _leaving_out(recipe, people)


def before_final_test(recipe: Recipe) -> Recipe:
    """Return a final test's recipe as it was developed, without its test people. Any other is unchanged."""
    if not recipe.protocol.is_final_test:
        return recipe
    return _leaving_out(recipe, set(recipe.protocol.test)).changed(protocol=Protocol())


def as_final_test(workspace: Workspace, recipe: Recipe, people: Collection[str]) -> Recipe:
    """Return the recipe that trains as this one does, and tests on these people."""
    tested = _same_people(workspace, people)
    current_name = workspace.store.cohort.current_name
    others = [name for name in recipe.cohort.without if current_name(name) not in tested]
    protocol = Protocol(name="set-aside", test=tuple(people))
    return keep_aside(workspace, recipe.changed(cohort={"without": others}, protocol=protocol))


def left_out_notes(workspace: Workspace, recipe: Recipe) -> list[Notice]:
    """Return a note on the people set aside whom the recipe leaves out, if there are any."""
    count = len(people_set_aside(workspace, recipe.cohort).intersection(recipe.cohort.without))
    if not count:
        return []
    text = (
        f"{counted(count, 'person')} {was_or_were(count)} left out for being set aside on the Features page."
    )
    return [Notice(Code.EXCLUDED, text)]


def tests_on(workspace: Workspace, people: Iterable[str]) -> list[FinalTest]:
    """Return the final tests in which any of these people took part, oldest first."""
    same_people = _same_people(workspace, people)
    return [test for test in workspace.store.set_aside.tests() if test.people & same_people]


def count_uses(workspace: Workspace, people: Collection[str]) -> int:
    """Count the saved results in which any of these people took part, other than final tests on them."""
    results = workspace.store.set_aside.results_using(_same_people(workspace, people))
    return len(results - {test.id for test in tests_on(workspace, people)})


def save_counting_tests(
    workspace: Workspace, result: Result, provenance: Provenance, **content: Any
) -> Result:
    """Save a result as `SavedStore.add` does. A final test is counted, and learns what came before it."""
    store = workspace.store
    if not result.recipe.protocol.is_final_test:
        return store.saved.add(result, provenance, **content)
    with store.database.locked():
        people = _same_people(workspace, result.recipe.protocol.test)
        tested = []
        for recording in store.cohort.recordings().values():
            if recording.person in people and recording.id in provenance.used:
                tested.append(recording)
        tested_people = {recording.person for recording in tested}
        counts = {
            "earlier_tests": len(tests_on(workspace, tested_people)),
            "earlier_uses": count_uses(workspace, tested_people),
        }
        result = result.model_copy(update=counts)
        return store.saved.add(result, provenance, tested=[recording.id for recording in tested], **content)


def final_test_notes(result: SavedResult) -> list[Notice]:
    """Return the warnings of a final test whose people had been tested or used before, or else nothing."""
    texts = []
    if result.earlier_tests:
        earlier = counted(result.earlier_tests, "final test")
        texts.append(
            f"Repeated test: people in this test set had already been in {earlier}. "
            "Its figures may be optimistic, because later choices may rest on what the first one showed."
        )
    if result.earlier_uses:
        earlier = counted(result.earlier_uses, "earlier result")
        texts.append(
            f"Not an independent test: people in this test set had taken part in {earlier}. "
            "Any choice that was made from earlier results makes its figures optimistic."
        )
    return [Notice(Code.OPTIMISTIC, text) for text in texts]


def set_aside_since(workspace: Workspace, result: SavedResult) -> set[str]:
    """Return the people set aside whom a result used before they were, other than in a final test."""
    people = people_set_aside(workspace)
    if result.recipe.protocol.is_final_test:
        people -= _same_people(workspace, result.recipe.protocol.test)
    if not people:
        return people
    recordings = workspace.store.cohort.recordings()
    used = workspace.store.saved.nights_of(result).used & recordings.keys()
    return people & {recordings[recording_id].person for recording_id in used}
