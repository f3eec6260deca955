"""Let the user choose among saved runs, selections, studies and models, and show the warnings about one."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import streamlit as st

from engine.classifiers import CLASSIFIERS
from engine.cohort.filtering import filter_in_words
from engine.cohort.freshness import changes_since, is_out_of_date, out_of_date_note
from engine.cohort.inputs import resolve_nights
from engine.cohort.set_aside import before_final_test, final_test_notes, set_aside_since
from engine.domain.recipe import Recipe
from engine.domain.stages import TASKS
from engine.evaluation.folds import PROTOCOLS
from engine.evaluation.runs import deletion_notes
from engine.jobs.deletion import delete_result
from engine.selection import SELECTORS
from engine.store.results import SavedModel, SavedResult, SavedRun
from engine.support.errors import InputError
from engine.support.words import counted, user_name
from pages.shared import draft, forms, layout, recipe_list, session, url_state, widgets
from pages.shared.labels import distinct_labels
from pages.shared.text import md

SavedT = TypeVar("SavedT", bound=SavedResult)

# A recipe field that is not listed is shown by its name.
_FIELD_LABELS = {
    "cohort": "people",
    "families": "feature sets",
    "keep": "kept features",
    "drop": "kept features",
    "feature_transforms": "transforms",
    "transform": "transforms",
    "scaling": "normalisation",
    "preprocessing": "signal filters",
    "protocol": "validation",
    "balance": "class balancing",
    "hmm": "smoothing",
    "calibrate": "calibration",
    "with_starter": "use of the starter",
}


def _describe_method(recipe: Recipe) -> str:
    """Return the main settings that are not the default, which tell two runs of one name apart."""
    parts = []
    if recipe.task != "five-stage":
        parts.append(TASKS[recipe.task].label)
    if recipe.selector.name in SELECTORS:
        parts.append(SELECTORS[recipe.selector.name].label)
    if recipe.classifier.name != "lda":
        parts.append(CLASSIFIERS[recipe.classifier.name].label)
    if recipe.protocol.name != "loso":
        parts.append(PROTOCOLS[recipe.protocol.name].lower())
    return ", ".join(parts)


def describe_kappa(run: SavedRun) -> str:
    """Return the kappa that was stored with a run, which includes any nights deleted since."""
    if run.kappa is None:
        return "no kappa"
    if run.deleted_nights:
        return f"kappa {run.kappa:.3f} before a deletion"
    return f"kappa {run.kappa:.3f}"


def describe(saved: SavedResult) -> str:
    """Return one line that identifies a saved result in a list."""
    parts = [saved.name]
    if isinstance(saved, SavedRun):
        parts = [recipe_list.result_label(saved.name)]
    if is_out_of_date(session.workspace(), saved):
        parts.append("out of date")
    if saved.earlier_tests:
        parts.append("repeated test")
    if saved.earlier_uses:
        parts.append("not independent")
    if conditions := filter_in_words(saved.recipe.cohort):
        parts.append(conditions)
    if isinstance(saved, SavedRun):
        if method := _describe_method(saved.recipe):
            parts.append(method)
        parts.append(describe_kappa(saved))
    parts.append(f"{saved.created[:10]} {saved.created[11:19]}")
    if session.visitor().method != "local":
        parts.append(user_name(saved.author))
    if saved.synthetic:
        parts.append("synthetic")
    return " · ".join(parts)


def _with_epoch_length(recipe: Recipe) -> Recipe:
    """Return the recipe with the epoch length that it means today, which it may have left open."""
    try:
        recordings, _ = resolve_nights(session.workspace(), recipe, notes=[])
    except InputError:  # No night fits it.
        return recipe
    return recipe.changed(cohort={"epoch_seconds": recordings[0].grid.seconds})


def differing_settings(saved: SavedResult, recipe: Recipe, ignoring: Sequence[str] = ()) -> list[str]:
    """Return the labels of the settings in which a result's recipe differs from `recipe`."""
    source = {"source": "demo" if saved.synthetic else "real"}
    current = recipe.changed(cohort=source)
    original = saved.recipe.changed(cohort=source)
    if original.protocol.is_final_test and not current.protocol.is_final_test:
        # The final test of a recipe differs from it only in whom it tests, which is its purpose.
        original = before_final_test(original).changed(protocol=current.protocol)
    if current.cohort.epoch_seconds != original.cohort.epoch_seconds:
        current = _with_epoch_length(current)
        original = _with_epoch_length(original)
    labels = []
    for field in Recipe.model_fields:
        if field not in ("name", *ignoring) and getattr(current, field) != getattr(original, field):
            labels.append(_FIELD_LABELS.get(field, field))
    return list(dict.fromkeys(labels))


def warn_of_differences(differing: Sequence[str], use_its_settings: Callable[[], None]) -> None:
    """Mark a result whose `differing` settings are not those shown above it, and offer to switch to them."""
    if not differing:
        return
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="made otherwise"):
        st.markdown(
            ":orange[:material/history: **This result used different settings.** "
            f"It differs in: {', '.join(differing)}.]",
            width="content",
        )
        st.button("Use its settings", on_click=use_its_settings, type="tertiary")


def warn_if_settings_differ(saved: SavedResult, recipe: Recipe, ignoring: Sequence[str] = ()) -> None:
    """Warn if a result was not made with `recipe`, whose settings are shown above it."""
    warn_of_differences(differing_settings(saved, recipe, ignoring), lambda: draft.switch_to(saved.recipe))


def show_warnings(saved: SavedResult) -> None:
    """Warn if a result is a biased final test, used people who are set aside, or is out of date."""
    workspace = session.workspace()
    for note in final_test_notes(saved):
        st.warning(md(note), icon=":material/replay:")
    if people := set_aside_since(workspace, saved):
        st.warning(
            f"This result used {counted(len(people), 'person')} whom a user has since set aside. "
            "Choices that rest on it make the final test optimistic.",
            icon=":material/visibility_off:",
        )
    if changes := changes_since(workspace, saved):
        remedy = "Run it again for current figures."
        if isinstance(saved, SavedModel):
            remedy = "It scores as before, but its card describes the earlier data. Train it again."
        notes = [out_of_date_note(changes)]
        if isinstance(saved, SavedRun):
            notes += deletion_notes(saved)
        st.warning(md(" ".join([*notes, remedy])), icon=":material/update:")


def _show_deletion(saved: SavedResult) -> None:
    def delete() -> str:
        delete_result(session.workspace(), saved)
        return ""  # The list shows that it is gone.

    # With the result in its key, it closes once that result is gone, and does not offer the next one.
    with st.popover("Delete", icon=":material/delete:", type="tertiary", key=f"delete {saved.id}"):
        forms.button(
            f"Delete this {saved.kind} for everyone",
            delete,
            key=f"confirm deleting {saved.id}",
            then=lambda: url_state.put(**{saved.kind: None}),
        )


def _why_not_offered(saved_id: str) -> str | None:
    if any(saved.id == saved_id for saved in session.workspace().store.saved.all()):
        return "which does not belong to this view."
    return None


def pick_saved(
    label: str, result_type: type[SavedT], suits: Callable[[SavedT], bool] = lambda saved: True
) -> SavedT | None:
    """Let the user choose a saved result of the current cohort, by default the newest.

    Models of either cohort are offered, and so is a result that the URL names. Return None if there is none.
    """
    demo = layout.is_demo()
    url_key = result_type.kind
    by_id = {}
    for saved in session.workspace().store.saved.of_kind(result_type):
        is_offered = saved.synthetic == demo or saved.id == url_state.get(url_key) or url_key == "model"
        if is_offered and suits(saved):
            by_id[saved.id] = saved
    saved_id = url_state.current(url_key, list(by_id), url_key, explain=_why_not_offered)
    if saved_id is None:
        return None
    if url_state.get(url_key) is None:
        url_state.put(**{url_key: saved_id})  # The link must still open this one when there are newer ones.
    chosen = by_id[saved_id]
    labels = distinct_labels({key: describe(saved) for key, saved in by_id.items()})
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown(f"**{label}**", width="content")
        widgets.select(
            label, url_key, saved_id, list(by_id), format_func=labels.get, label_visibility="collapsed"
        )
        is_author = chosen.author == session.actor().name
        if session.may("analyst" if is_author else "admin"):
            _show_deletion(chosen)
    show_warnings(chosen)
    return chosen
