"""Say who is acting, and what they may change."""

import getpass
from dataclasses import dataclass
from typing import Literal

from engine.support.errors import NotAllowedError

Role = Literal["viewer", "analyst", "admin"]
ROLES: tuple[Role, ...] = ("viewer", "analyst", "admin")


@dataclass(frozen=True)
class Actor:
    """An actor is the user on whose behalf something is done.

    Each role includes those before it in `ROLES`.
    """

    name: str
    role: Role

    @classmethod
    def local(cls) -> "Actor":
        """Return the system's user as an admin, as whoever can open the files can do anything with them."""
        try:
            return cls(getpass.getuser(), "admin")
        except (KeyError, OSError):
            return cls("local", "admin")

    def may(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)

    def require(self, role: Role) -> None:
        """Raise a NotAllowedError unless the actor has this role or a higher one."""
        if not self.may(role):
            raise NotAllowedError(
                self.name, f"this needs the {role} role, and yours is {self.role}", "Ask an admin."
            )
