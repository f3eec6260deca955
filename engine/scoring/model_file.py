"""A model as a zip of JSON and plain arrays. Loading makes only the classes listed here, and runs no code."""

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
from engine.staging.pipeline import Pipeline, ScalingAndSelection
from engine.staging.sleep_finder import SleepFinder
from engine.store.results import ModelCard
from engine.support.errors import InputError

FORMAT = 2
SUFFIX = ".somnoscope-model"
MAX_MODEL_MB = 2048
"""Of the file, and of what it unpacks to."""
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


def _is_fitted_name(name: str) -> bool:
    return name.endswith("_") and not name.startswith("_")


def pack(model: Model) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:

        def encode(value: Any) -> Any:
            if isinstance(value, np.ndarray):
                name = f"{len(archive.namelist())}.bin"
                little_endian = value.astype(value.dtype.newbyteorder("<"))
                archive.writestr(name, little_endian.tobytes())
                return {"array": name, "dtype": little_endian.dtype.str, "shape": value.shape}
            if isinstance(value, BaseEstimator):
                part = next(name for name, kind in _PARTS.items() if kind is type(value))
                fitted = {name: encode(entry) for name, entry in vars(value).items() if _is_fitted_name(name)}
                return {"part": part, "settings": value.get_params(deep=False), "fitted": fitted}
            if isinstance(value, list):
                return [encode(entry) for entry in value]
            return value.item() if isinstance(value, np.generic) else value

        stored = {
            "format": FORMAT,
            "card": model.card.model_dump(mode="json"),
            "variants": encode(model.fits),
        }
        archive.writestr("model.json", json.dumps(stored))
        _check_unpacked_size(archive, model.card.name)  # or it would be kept, and never open
    return buffer.getvalue()


def _check_size(source: object, what: str, size: int, limit_mb: int) -> None:
    if size > limit_mb * 2**20:
        raise InputError(
            source,
            f"{what} {size / 2**20:,.0f} MB, and the limit for a model is {limit_mb:,} MB",
            "Check that it is a model file, or train one with fewer features or another classifier.",
        )


def _check_unpacked_size(archive: zipfile.ZipFile, source: object) -> None:
    """From the list of contents alone."""
    _check_size(source, "it unpacks to", sum(entry.file_size for entry in archive.infolist()), MAX_MODEL_MB)
    _check_size(source, "its description is", archive.getinfo("model.json").file_size, MAX_DESCRIPTION_MB)


class _Entries:
    """Gives each entry once and no more of it than the archive lists, so that the checked size holds."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._unread = {entry.filename: entry for entry in archive.infolist()}

    def read(self, name: str) -> bytes:
        if name not in self._unread:
            raise ValueError(f"{name!r} is missing or used twice")
        entry = self._unread.pop(name)
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it was packed again by another method")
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
    """A file that is too large, or no model, is refused without being read."""
    size = content.stat().st_size if isinstance(content, Path) else len(content)
    _check_size(source, "it is", size, MAX_MODEL_MB)
    try:
        with zipfile.ZipFile(content if isinstance(content, Path) else io.BytesIO(content)) as archive:
            _check_unpacked_size(archive, source)
            entries = _Entries(archive)
            stored = json.loads(entries.read("model.json"))
            if stored["format"] > FORMAT:
                raise InputError(
                    source,
                    f"it has model format {stored['format']}, newer than {FORMAT}",
                    "Upgrade Somnoscope.",
                )
            model = Model(ModelCard.model_validate(stored["card"]), _decode(stored["variants"], entries))
        _check(model, source)
    except ValidationError:
        raise InputError(
            source, "it is not a whole Somnoscope model (its card is damaged)", "Export it again."
        ) from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        LookupError,
        ValueError,
        TypeError,
        AttributeError,
        RuntimeError,
        EOFError,
    ) as error:
        raise InputError(
            source, f"it is not a whole Somnoscope model ({error})", "Export it again."
        ) from None
    return model


def _check(model: Model, source: object) -> None:
    """A damaged model must fail here, and not on someone's night."""
    with suppress(LimitError):  # those limits are for training, which is behind it
        check_recipe(model.recipe)
    for name, version in model.card.families.items():
        if name not in FAMILIES or FAMILIES[name].version != version:
            raise InputError(
                source,
                f"it was trained on another version of the features {name}",
                "Train it again from its recipe.",
            )
    for fit in [model.fits[0], *model.fits[1:]]:
        if model.recipe.with_starter and fit.starter_version_ > provenance.STARTER_VERSION:
            raise InputError(source, "it joins a newer starter than this one", "Upgrade Somnoscope.")
        plan, context = fit.plan(model.recipe), model.recipe.context
        if len(context.shifts) * len(plan.shifted) + len(context.smoothing) * plan.width > len(fit.means_):
            raise ValueError("its recipe makes more columns than it learned from")
        values = np.tile(fit.medians_.astype(np.float32), (3, 1))
        X = plan.expand(values, fit.finder_.span(values))
        if fit.stager_.predict_proba(X).shape != (3, len(TASKS[model.recipe.task].classes)):
            raise ValueError("its classes do not match its task")
