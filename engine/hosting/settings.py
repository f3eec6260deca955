"""A workspace's settings.toml."""

import ipaddress
import tomllib
from collections.abc import Callable
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from engine.domain.access import Role
from engine.support.errors import InputError
from engine.support.files import read_if_present

FILE_NAME = "settings.toml"


class SingleSignOn(BaseModel):
    model_config = ConfigDict(extra="forbid")

    user_header: str
    secret: str = Field(min_length=16)
    """The proxy sends it in X-Proxy-Secret, so that nobody who reaches the port directly can claim a name."""
    default_role: Role | None = None
    """For people without an account; by default they are turned away."""


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    hosts: list[str] = Field(default_factory=list)
    import_folders: list[Path] = Field(default_factory=list)
    session_hours: float = Field(default=12, gt=0)
    single_sign_on: SingleSignOn | None = None


_read: dict[Path, tuple[bytes, Settings]] = {}


def load_settings(folder: Path) -> Settings:
    path = folder / FILE_NAME
    content = read_if_present(path) or b""
    if path not in _read or _read[path][0] != content:
        try:
            text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
            _read[path] = (content, Settings.model_validate(tomllib.loads(text)))
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(
                path, f"{'.'.join(map(str, first['loc']))}: {first['msg']}", "See docs/hosting.md."
            ) from None
        except ValueError as error:
            raise InputError(path, f"it is not valid TOML ({error})", "See docs/hosting.md.") from None
    return _read[path][1]


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def import_guard(folder: Path, *, shared: bool) -> Callable[[Path], None]:
    """Refuses server paths outside the import folders, after following links.

    With none configured, a lone user may import from anywhere, and a shared server from nowhere.
    """
    allowed = [(folder / entry.expanduser()).resolve() for entry in load_settings(folder).import_folders]

    def check(path: Path) -> None:
        if (allowed or shared) and not any(path.resolve().is_relative_to(root) for root in allowed):
            where = f"Use a path under {', '.join(map(str, allowed))}" if allowed else "Upload the files"
            raise InputError(
                path,
                "it lies outside the folders that this server may import from",
                f"{where}, or ask an admin to add the folder to import_folders in {FILE_NAME}.",
            )

    return check
