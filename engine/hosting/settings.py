"""Read a workspace's settings.toml, and check import paths against the folders that it allows."""

import codecs
import tomllib
from collections.abc import Callable
from functools import lru_cache
from ipaddress import IPv4Network, IPv6Network
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, IPvAnyNetwork, ValidationError

from engine.domain.access import Role
from engine.support.errors import InputError
from engine.support.files import read_if_present

FILE_NAME = "settings.toml"


class SingleSignOn(BaseModel):
    """Describe how a proxy that authenticates users passes on their names."""

    model_config = ConfigDict(extra="forbid")

    user_header: str
    secret: str = Field(min_length=16)
    """The proxy sends it in X-Proxy-Secret, so that nobody who reaches the port directly can claim a name."""
    default_role: Role | None = None
    """People without an account get this role. By default they are refused."""


def _refuse_whole_internet(network: IPv4Network | IPv6Network) -> IPv4Network | IPv6Network:
    if network.prefixlen == 0:
        raise ValueError("trusting every address would let anyone claim any address")
    return network


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    hosts: list[str] = Field(default_factory=list)
    import_folders: list[Path] = Field(default_factory=list)
    session_hours: float = Field(default=12, gt=0)
    single_sign_on: SingleSignOn | None = None
    trusted_proxies: list[Annotated[IPvAnyNetwork, AfterValidator(_refuse_whole_internet)]] = Field(
        default_factory=list
    )
    """These are the addresses or networks whose X-Forwarded-For header is believed."""


def load_settings(folder: Path) -> Settings:
    """Return the settings. The file is read at every call, so that a change counts at once."""
    path = folder / FILE_NAME
    try:
        return _parse_settings(read_if_present(path) or b"")
    except ValidationError as error:
        first = error.errors()[0]
        setting = ".".join(map(str, first["loc"]))
        raise InputError(path, f"{setting}: {first['msg']}", "See docs/hosting.md.") from None
    except ValueError as error:
        raise InputError(path, f"it is not valid TOML ({error})", "See docs/hosting.md.") from None


@lru_cache(maxsize=4)
def _parse_settings(content: bytes) -> Settings:
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    return Settings.model_validate(tomllib.loads(text))


def import_guard(folder: Path, *, shared: bool) -> Callable[[Path], None]:
    """Return a function that refuses any path outside the import folders, after following links.

    If no folder is configured, a single user may import from anywhere, and a shared server from nowhere.
    """
    allowed = [(folder / entry.expanduser()).resolve() for entry in load_settings(folder).import_folders]

    def check_path(path: Path) -> None:
        if not allowed and not shared:
            return
        if any(path.resolve().is_relative_to(root) for root in allowed):
            return
        remedy = "Upload the files"
        if allowed:
            remedy = f"Use a path under {', '.join(map(str, allowed))}"
        raise InputError(
            path,
            "it lies outside the folders that this server may import from",
            f"{remedy}, or ask an admin to add the folder to import_folders in {FILE_NAME}.",
        )

    return check_path
