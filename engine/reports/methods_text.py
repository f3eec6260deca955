"""A run's methods paragraph, made from its recipe."""

from engine.classifiers import CLASSIFIERS, default_options
from engine.cohort.filtering import filter_in_words
from engine.domain.channel_kinds import EEG, EMG
from engine.domain.provenance import FILTERS
from engine.domain.recipe import Recipe
from engine.domain.stages import TASKS
from engine.evaluation.folds import PROTOCOLS
from engine.features.families import FAMILIES
from engine.features.preprocessing import passband_of
from engine.features.scaling import SCALINGS
from engine.features.transforms import TRANSFORMS
from engine.selection import SELECTORS
from engine.store.results import MethodDetails


def _band(kinds: str, band: tuple[float, float], rate: int) -> str:
    if band[1] < rate / 2:
        return f"{kinds} band-passed at {band[0]:g}-{band[1]:g} Hz"
    return f"{kinds} high-passed at {band[0]:g} Hz and ending at the {rate // 2} Hz that this rate holds"


def _filters(method: MethodDetails) -> str:
    settings = method.recipe.preprocessing
    parts = []
    for label, kind in (("EEG and EOG", EEG), ("EMG", EMG)):
        if band := passband_of(kind.name, settings):
            parts.append(_band(label, band, kind.analysis_rate))
    text = f"EEG and EOG were analysed at {EEG.analysis_rate} Hz and any EMG at {EMG.analysis_rate} Hz"
    if parts:
        text += f", with {' and '.join(parts)} (zero-phase Butterworth, order {settings.order})"
    if settings.mains_hz and FILTERS in method.versions:
        mains = " and ".join(map(str, settings.mains_hz))
        text += f"; mains hum at {mains} Hz was notched out wherever a channel's own rate holds it"
    if settings.noise_snr_db is not None:
        text += f", after adding white noise at {settings.noise_snr_db:g} dB"
    return text + "."


def _context(recipe: Recipe) -> str:
    context, parts = recipe.context, []
    if context.night_scaling:
        parts.append("scaled within its night")
    if context.smoothing:
        parts.append(f"smoothed over {' and '.join(f'{width:g}' for width in context.smoothing)} epochs")
    if context.shifts:
        parts.append(f"for the lead channel, shifted by up to {max(map(abs, context.shifts))} epochs")
    text = f"Each feature was also {', '.join(parts)}." if parts else ""
    if context.time_of_night:
        text += " The time of night was added."
    return text


def _selection(recipe: Recipe) -> str:
    settings = recipe.selector
    count = f"at most {settings.count}"
    if settings.tolerance is not None:
        count = f"the fewest within {settings.tolerance:g} of the best kappa among the training people"
    elif settings.vikor:
        count += ", as a compromise between accuracy and few features by the VIKOR method"
    if settings.whole:
        count += ", each with its context"
    return f"reduced by the selector “{SELECTORS[settings.name].label}” to {count}"


def _classifier(recipe: Recipe) -> str:
    options = default_options(recipe.classifier.name) | recipe.classifier.options
    if options.pop("tuned", False):
        options |= {"gamma": "chosen in each fold", "C": f"chosen from {options['C']} up"}
    elif options.get("gamma") == 0:
        options["gamma"] = "automatic"
    text = f"classified by {CLASSIFIERS[recipe.classifier.name].label}"
    if options:
        text += " with " + ", ".join(f"{key} {value}" for key, value in options.items()).replace("_", " ")
    return text


def _learning(recipe: Recipe) -> str:
    steps = []
    if recipe.transform != "none":
        steps.append(f"transformed ({TRANSFORMS[recipe.transform].label})")
    if recipe.scaling != "none":
        steps.append(f"scaled ({SCALINGS[recipe.scaling].lower()})")
    if recipe.selector.prune:
        steps.append("pruned of near-identical ones")
    if recipe.selector.name != "none":
        steps.append(_selection(recipe))
    parts = [f"Features were {', then '.join([*steps, _classifier(recipe)])}"]
    if recipe.balance:
        parts.append("classes were balanced")
    if recipe.hmm:
        parts.append("a hidden Markov model smoothed the sequence")
    if recipe.calibrate:
        parts.append("probabilities were calibrated by temperature")
    if recipe.with_starter:
        parts.append(
            "they were joined with those of YASA's pretrained stager (Vallat and Walker 2021), adapted to "
            "each night, with a weight of n / (n + 3) for a classifier trained on n people"
        )
    return "; ".join(parts) + "."


def methods_paragraph(method: MethodDetails) -> str:
    """Of a run or a model. People deleted since still count, as it learned from them."""
    recipe = method.recipe
    families = ", ".join(
        f"{FAMILIES[name].label} ({FAMILIES[name].source})" for name in method.families if name in FAMILIES
    )
    sentences = [
        f"Epochs of {method.epoch_seconds:g} s from {method.n_subjects:,} people were classified as "
        f"{', '.join(TASKS[recipe.task].classes)} from {', '.join(method.channels)}.",
        f"Only nights were used where {words}." if (words := filter_in_words(recipe.cohort)) else "",
        _filters(method),
        f"The feature sets were: {families}.",
        "Some features were dropped by hand beforehand." if recipe.drop else "",
        _context(recipe),
        _learning(recipe),
        f"Validation: {PROTOCOLS[recipe.protocol.name].lower()}, "
        "with every learned step refitted in each fold.",
        "Intervals come from resampling people.",
        "Software: "
        + ", ".join(f"{name} {version}" for name, version in method.versions.items())
        + f"; seed {recipe.seed}.",
    ]
    return " ".join(filter(None, sentences))
