"""The errors that congregate raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message names the cause and the remedy."""


class AlgorithmError(RuntimeError):
    """An algorithm broke the rules: it left an endpoint uncovered or took a decision back."""


def suggest(word: str, choices: Iterable[str], prefix: str = "") -> str:
    """A sentence that offers the choice closest to a misspelt word, or else all of them."""
    choices = list(choices)
    if close := get_close_matches(word.lower(), choices, n=1):
        return f"Did you mean {prefix + close[0]!r}?"
    return f"Choose from: {', '.join(choices)}."


def brief(error: BaseException) -> str:
    """The first line of another library's error, short enough to quote."""
    text = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
    return text.splitlines()[0][:200].rstrip(".")
