"""Write the methods paragraph of a run or a model from its recipe."""

from collections.abc import Sequence

from engine.classifiers import CLASSIFIERS, default_options
from engine.cohort.filtering import filter_in_words
from engine.domain.channel_kinds import EEG, EMG
from engine.domain.notices import Code
from engine.domain.provenance import FILTERS
from engine.domain.recipe import Recipe
from engine.domain.stages import TASKS
from engine.evaluation.folds import PROTOCOLS
from engine.evaluation.metrics import MIN_PEOPLE_TO_BOOTSTRAP
from engine.features.families import FAMILIES
from engine.features.preprocessing import passband_of
from engine.features.scaling import SCALINGS
from engine.features.transforms import TRANSFORMS
from engine.selection import SELECTORS
from engine.store.results import MethodDetails, SavedRun
from engine.support.words import counted, was_or_were


def _in_words(items: Sequence[str]) -> str:
    """Join items as in "W, NREM and REM"."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def _has_one_test_set(recipe: Recipe) -> bool:
    return recipe.protocol.name in ("set-aside", "transfer")


def _data(method: MethodDetails) -> list[str]:
    epochs = f"Epochs of {method.epoch_seconds:g} s"
    stages = f"the stages {_in_words(TASKS[method.recipe.task].classes)}, using {_in_words(method.channels)}"
    everyone = counted(method.n_subjects, "person")
    if not _has_one_test_set(method.recipe):
        sentences = [f"{epochs} from {everyone} were classified into {stages}."]
    elif isinstance(method, SavedRun) and method.n_tested:
        trained = counted(method.n_subjects - method.n_tested, "person")
        sentences = [
            f"{epochs} were classified into {stages}.",
            f"The model was trained on {trained}, and tested on {counted(method.n_tested, 'other')}.",
        ]
    else:
        sentences = [
            f"{epochs} were classified into {stages}.",
            f"The model was trained on some of {everyone}, and tested on the others.",
        ]
    if conditions := filter_in_words(method.recipe.cohort):
        sentences.append(f"Only nights that met this filter were used: {conditions}.")
    return sentences


def _passband(signals: str, band: tuple[float, float], rate: int) -> str:
    low, high = band
    if high < rate / 2:
        return f"{signals} band-pass filtered at {low:g}-{high:g} Hz"
    return f"{signals} high-pass filtered at {low:g} Hz, up to the Nyquist frequency of {rate // 2} Hz"


def _preprocessing(method: MethodDetails) -> list[str]:
    settings = method.recipe.preprocessing
    sentences = []
    if settings.noise_snr_db is not None:
        sentences.append(f"White noise was added at a signal-to-noise ratio of {settings.noise_snr_db:g} dB.")
    if settings.mains_hz and FILTERS in method.versions:
        mains = _in_words([str(hz) for hz in settings.mains_hz])
        sentences.append(
            f"Mains interference at {mains} Hz was removed by a notch filter wherever a channel's "
            "sampling rate was high enough to hold it."
        )
    passbands = []
    for signals, kind in (("EEG and EOG", EEG), ("EMG", EMG)):
        if band := passband_of(kind.name, settings):
            passbands.append(_passband(signals, band, kind.analysis_rate))
    rates = f"EEG and EOG were analysed at {EEG.analysis_rate} Hz and any EMG at {EMG.analysis_rate} Hz"
    if passbands:
        rates += f", with {' and '.join(passbands)} (zero-phase Butterworth, order {settings.order})"
    return [*sentences, f"{rates}."]


def _features(method: MethodDetails) -> list[str]:
    families = [FAMILIES[name] for name in method.families if name in FAMILIES]
    labels = [f"{family.label} ({family.source})" for family in families]
    sentences = [f"These feature sets were used: {', '.join(labels)}."]
    if method.recipe.drop:
        sentences.append("Some features were dropped by hand beforehand.")
    return sentences


def _context(recipe: Recipe) -> list[str]:
    context = recipe.context
    sentences = []
    if context.night_scaling:
        sentences.append("Each feature was also scaled within its night.")
    if context.smoothing:
        widths = _in_words([f"{width:g}" for width in context.smoothing])
        sentences.append(f"Each feature was also smoothed over {widths} epochs.")
    if context.shifts:
        reach = counted(max(map(abs, context.shifts)), "epoch")
        sentences.append(f"The features of the first channel were also shifted by up to {reach}.")
    if context.time_of_night:
        sentences.append("The time of night was added as a feature.")
    return sentences


def _selection(recipe: Recipe) -> str:
    settings = recipe.selector
    count = f"at most {settings.count}"
    if settings.tolerance is not None:
        count = (
            f"the smallest set whose kappa in the training set was within {settings.tolerance:g} of the best"
        )
    elif settings.vikor:
        count += ", a number that the VIKOR method chose as a compromise between accuracy and size"
    sentence = f"The selector “{SELECTORS[settings.name].label}” reduced the features to {count}."
    if settings.whole:
        sentence += " Each feature was selected together with its context."
    return sentence


def _scaling_and_selection(recipe: Recipe) -> list[str]:
    steps = []
    if recipe.transform != "none":
        steps.append(f"transformed ({TRANSFORMS[recipe.transform].label})")
    if recipe.scaling != "none":
        steps.append(f"scaled ({SCALINGS[recipe.scaling].lower()})")
    sentences = []
    if steps:
        sentences.append(f"The features were {' and then '.join(steps)}.")
    if recipe.selector.prune:
        sentences.append("Nearly identical features were removed.")
    if recipe.selector.name != "none":
        sentences.append(_selection(recipe))
    return sentences


def _classifier(recipe: Recipe) -> str:
    options = default_options(recipe.classifier.name) | recipe.classifier.options
    if options.pop("tuned", False):
        options |= {"gamma": "tuned in each fold", "C": f"tuned from {options['C']} upwards"}
    elif options.get("gamma") == 0:
        options["gamma"] = "automatic"
    sentence = f"The classifier was “{CLASSIFIERS[recipe.classifier.name].label}”"
    if options:
        settings = [f"{name} = {value}".replace("_", " ") for name, value in options.items()]
        sentence += f" ({', '.join(settings)})"
    return f"{sentence}."


def _classification(recipe: Recipe) -> list[str]:
    sentences = [_classifier(recipe)]
    if recipe.balance:
        sentences.append("The classes were balanced for training.")
    if recipe.hmm:
        sentences.append("A hidden Markov model smoothed the sequence of stages.")
    if recipe.calibrate:
        sentences.append("The probabilities were calibrated by temperature scaling.")
    if recipe.with_starter:
        sentences.append(
            "The probabilities were combined with those of YASA's pretrained stager (Vallat and Walker "
            "2021), which was adapted to each night. A classifier trained on n people had a weight of "
            "n / (n + 3)."
        )
    return sentences


def _independence(run: SavedRun) -> list[str]:
    """Return what a reader must know to judge whether the test data were new to the model and its makers."""
    sentences = []
    if run.earlier_tests:
        sentences.append(
            f"This was a repeated test: people in the test set had already been in "
            f"{counted(run.earlier_tests, 'final test')}, so its figures may be optimistic."
        )
    if run.earlier_uses:
        sentences.append(
            f"The test was not independent: people in the test set had taken part in "
            f"{counted(run.earlier_uses, 'earlier result')}, on which the choice of settings may rest."
        )
    if any(note.code is Code.DUPLICATE for note in run.notes):
        sentences.append("Duplicate recordings were kept on the same side of every split.")
    return sentences


def _deletions(run: SavedRun, n_in_figures: int) -> list[str]:
    if not run.deleted_nights:
        return []
    deleted = counted(run.deleted_nights, "night")
    if run.deleted_people:
        deleted += f", including all those of {counted(run.deleted_people, 'person')},"
    if run.deleted_people == run.deleted_nights:
        deleted = counted(run.deleted_people, "person")
    return [
        f"Afterwards, {deleted} {was_or_were(run.deleted_nights)} deleted.",
        f"The figures are from the remaining test nights of {counted(n_in_figures, 'person')}, "
        "and nothing was trained again.",
    ]


def _intervals(n_in_figures: int) -> str:
    if n_in_figures < MIN_PEOPLE_TO_BOOTSTRAP:
        return (
            f"No confidence intervals are given, as a bootstrap needs at least {MIN_PEOPLE_TO_BOOTSTRAP} "
            "tested people."
        )
    return "Confidence intervals come from a bootstrap over people."


def _validation(method: MethodDetails, n_in_figures: int) -> list[str]:
    fitted = "refitted in each fold"
    if _has_one_test_set(method.recipe):
        fitted = "fitted on the training people alone"
    protocol = PROTOCOLS[method.recipe.protocol.name]
    sentences = [f"The validation protocol was “{protocol}”, and every learned step was {fitted}."]
    if isinstance(method, SavedRun):
        sentences += _independence(method)
        sentences += _deletions(method, n_in_figures)
    versions = ", ".join(f"{name} {version}" for name, version in method.versions.items())
    return [
        *sentences,
        _intervals(n_in_figures),
        f"These versions were used: {versions}. The random seed was {method.recipe.seed}.",
    ]


def methods_paragraph(method: MethodDetails, *, n_in_figures: int | None = None) -> str:
    """Describe a run or a model as a paper would. People deleted since still count, as it used them.

    `n_in_figures` is the number of tested people who remain. By default, it is all who were tested.
    """
    if n_in_figures is None:
        n_in_figures = getattr(method, "n_tested", None) or method.n_subjects
    sentences = [
        *_data(method),
        *_preprocessing(method),
        *_features(method),
        *_context(method.recipe),
        *_scaling_and_selection(method.recipe),
        *_classification(method.recipe),
        *_validation(method, n_in_figures),
    ]
    return " ".join(sentences)
