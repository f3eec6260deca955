"""Read and write the model file, a zip of JSON and plain arrays.

Loading one constructs only the classes that are listed here, and runs no code from the file.
"""

import io
import json
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError
from sklearn.base import BaseEstimator

from engine.classifiers import CLASSIFIERS
from engine.domain import provenance
from engine.domain.stages import TASKS
from engine.evaluation.limits import LimitError
from engine.evaluation.runs import check_recipe
from engine.features.families import FAMILIES
from engine.features.scaling import Scaler
from engine.selection.kmeans_weights import KMeansWeights
from engine.selection.pca import Pca
from engine.staging.channel_fit import ChannelFit
from engine.staging.model import Model
from engine.staging.pipeline import Pipeline
from engine.staging.scaling_and_selection import ScalingAndSelection
from engine.staging.sleep_finder import SleepFinder
from engine.store.results import ModelCard
from engine.support.errors import InputError

FORMAT = 2
SUFFIX = ".somnoscope-model"
MAX_MODEL_MB = 2048
"""The limit applies both to the file and to its unpacked contents."""
MAX_DESCRIPTION_MB = 64
_PARTS: dict[str, Any] = {
    "variant": ChannelFit,
    "stager": Pipeline,
    "front": ScalingAndSelection,
    "scaler": Scaler,
    "finder": SleepFinder,
    "pca": Pca,
    "kmeans-weights": KMeansWeights,
    **{name: info.make for name, info in CLASSIFIERS.items()},
}
"""These are the estimators that a file may hold, under the names that it gives them.

The names must not change.
"""
_PART_NAMES = {estimator: name for name, estimator in reversed(_PARTS.items())}
_SIGNS_OF_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    LookupError,
    ValueError,
    TypeError,
    AttributeError,
    RuntimeError,
    EOFError,
)
_TRIAL_EPOCHS = 3


def _is_fitted_name(name: str) -> bool:
    return name.endswith("_") and not name.startswith("_")


def _encode(value: Any, archive: zipfile.ZipFile) -> Any:
    """Return a value in JSON's types. Each array in it is written to the archive and referred to by name."""
    if isinstance(value, np.ndarray):
        name = f"{len(archive.namelist())}.bin"
        little_endian = value.astype(value.dtype.newbyteorder("<"))
        archive.writestr(name, little_endian.tobytes())
        return {"array": name, "dtype": little_endian.dtype.str, "shape": value.shape}
    if isinstance(value, BaseEstimator):
        fitted = {}
        for name, attribute in vars(value).items():
            if _is_fitted_name(name):
                fitted[name] = _encode(attribute, archive)
        return {"part": _PART_NAMES[type(value)], "settings": value.get_params(deep=False), "fitted": fitted}
    if isinstance(value, list):
        return [_encode(entry, archive) for entry in value]
    if isinstance(value, np.generic):
        return value.item()
    return value


def pack(model: Model) -> bytes:
    """Return the contents of a model's file."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        description = {
            "format": FORMAT,
            "card": model.card.model_dump(mode="json"),
            "variants": _encode(model.fits, archive),
        }
        archive.writestr("model.json", json.dumps(description))
        _check_unpacked_size(archive, model.card.name)  # A larger model could be saved, but never opened.
    return buffer.getvalue()


def _check_size(source: object, what: str, size: int, limit_mb: int) -> None:
    if size > limit_mb * 2**20:
        raise InputError(
            source,
            f"{what} {size / 2**20:,.0f} MB, and the limit for a model is {limit_mb:,} MB",
            "Check that it is a model file, or train one with fewer features or another classifier.",
        )


def _check_unpacked_size(archive: zipfile.ZipFile, source: object) -> None:
    """Check the sizes that the archive's directory states, without unpacking anything."""
    _check_size(source, "it unpacks to", sum(entry.file_size for entry in archive.infolist()), MAX_MODEL_MB)
    _check_size(source, "its description is", archive.getinfo("model.json").file_size, MAX_DESCRIPTION_MB)


class _Entries:
    """Read each entry at most once and only up to its stated size, so that the size limit holds."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._unread = {entry.filename: entry for entry in archive.infolist()}

    def read(self, name: str) -> bytes:
        if name not in self._unread:
            raise ValueError(f"{name!r} is missing or used twice")
        entry = self._unread.pop(name)
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it was packed again with another compression method")
        with self._archive.open(entry) as file:
            return file.read(entry.file_size)


def _decode(value: Any, archive: _Entries) -> Any:
    if isinstance(value, list):
        return [_decode(entry, archive) for entry in value]
    if not isinstance(value, dict):
        return value
    if "array" in value:
        if np.dtype(value["dtype"]).kind not in "biuf":
            raise ValueError("an array does not hold numbers")
        return np.frombuffer(archive.read(value["array"]), value["dtype"]).reshape(value["shape"]).copy()
    part = _PARTS[value["part"]](**value["settings"])
    for name, entry in value["fitted"].items():
        if not _is_fitted_name(name):
            raise ValueError(f"{name!r} is not a fitted value")
        setattr(part, name, _decode(entry, archive))
    return part


def unpack(content: bytes | Path, source: object) -> Model:
    """Load a model from a file or its bytes, and check that it works. `source` is its name in errors."""
    readable: Path | io.BytesIO
    if isinstance(content, Path):
        size = content.stat().st_size
        readable = content
    else:
        size = len(content)
        readable = io.BytesIO(content)
    _check_size(source, "it is", size, MAX_MODEL_MB)
    try:
        with zipfile.ZipFile(readable) as archive:
            model = _read_model(archive, source)
        _check_model(model, source)
    except _SIGNS_OF_DAMAGE as error:
        detail = "its card is damaged" if isinstance(error, ValidationError) else error
        raise InputError(
            source, f"it is not a whole Somnoscope model ({detail})", "Export it again."
        ) from None
    return model


def _read_model(archive: zipfile.ZipFile, source: object) -> Model:
    _check_unpacked_size(archive, source)
    entries = _Entries(archive)
    description = json.loads(entries.read("model.json"))
    if description["format"] > FORMAT:
        cause = f"it has model format {description['format']}, which is newer than {FORMAT}"
        raise InputError(source, cause, "Upgrade Somnoscope.")
    return Model(ModelCard.model_validate(description["card"]), _decode(description["variants"], entries))


def _check_model(model: Model, source: object) -> None:
    """Try the model on typical values, so that a damaged one fails here and not on someone's night."""
    with suppress(LimitError):  # The limits apply to training only.
        check_recipe(model.recipe)
    for name, version in model.card.families.items():
        if name not in FAMILIES or FAMILIES[name].version != version:
            raise InputError(
                source,
                f"it was trained on another version of the features {name}",
                "Train it again from its recipe.",
            )
    if not model.fits:
        raise ValueError("it holds no classifier")
    context = model.recipe.context
    n_classes = len(TASKS[model.recipe.task].classes)
    for fit in model.fits:
        if model.recipe.with_starter and fit.starter_version_ > provenance.STARTER_VERSION:
            raise InputError(source, "it needs a newer starter than this one", "Upgrade Somnoscope.")
        plan = fit.plan(model.recipe)
        n_context_columns = len(context.shifts) * len(plan.shifted) + len(context.smoothing) * plan.width
        if n_context_columns > len(fit.means_):
            raise ValueError("its recipe makes more columns than it learned from")
        values = np.tile(fit.medians_.astype(np.float32), (_TRIAL_EPOCHS, 1))
        X = plan.expand(values, fit.finder_.span(values))
        if fit.stager_.predict_proba(X).shape != (_TRIAL_EPOCHS, n_classes):
            raise ValueError("its classes do not match its task")
