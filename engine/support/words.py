"""Counts and lists as they read in a sentence."""


def counted(number: int, noun: str) -> str:
    plural = "people" if noun == "person" else f"{noun}s"
    return f"{number:,} {noun if number == 1 else plural}"


def listed(names: list[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def p_text(p: float) -> str:
    """A p value, which is never printed as 0."""
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def user_name(name: str) -> str:
    """Without sign-in a user goes by their system account, and "root" means nothing to a clinician."""
    return "the local user" if name == "root" else name
