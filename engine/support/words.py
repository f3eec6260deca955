"""Write counts and lists as they read in a sentence."""


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, such as "1 night" or "1,200 people"."""
    if number == 1:
        return f"{number:,} {noun}"
    if noun == "person":
        return f"{number:,} people"
    return f"{number:,} {noun}s"


def was_or_were(number: int) -> str:
    """Return the verb that agrees with a subject of this number."""
    return "was" if number == 1 else "were"


def listed(names: list[str], max_names: int = 8) -> str:
    """Return names joined by commas, with "and 3 more" for those beyond `max_names`."""
    text = ", ".join(names[:max_names])
    if len(names) > max_names:
        text += f" and {len(names) - max_names} more"
    return text


def p_text(p: float) -> str:
    """Return a p value as text, which is never 0."""
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def user_name(name: str) -> str:
    """Return a user's name for display. Without sign-in it may be "root", which tells a clinician nothing."""
    return "the local user" if name == "root" else name
