"""The errors that congregate raises on purpose, and the phrases that its messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message names the cause and the remedy."""


class AlgorithmError(RuntimeError):
    """An algorithm, an adversary or a dispatcher broke the rules, as by taking a decision back."""


@contextmanager
def blaming(culprit: str) -> Iterator[None]:
    """Note on any exception whose class raised it, and where. Its type and traceback stay."""
    try:
        yield
    except Exception as error:
        if not isinstance(error, AlgorithmError):
            error.add_note(f"{culprit} raised this error.")
        raise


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


def some_of(names: Iterable[object], most: int = 5) -> str:
    """The first few, short enough for a message."""
    texts = [str(name)[:60] for name in names]
    listed = ", ".join(texts[:most])
    return f"{listed} and {len(texts) - most:,} more" if len(texts) > most else listed


def count(number: float, noun: str, plural: str | None = None) -> str:
    """A number with its noun, as in "1 rider" and "1,200 riders"."""
    return f"{number:,.0f} {noun if round(number) == 1 else plural or noun + 's'}"


def agreeing(number: float, phrase: str) -> str:
    """A phrase that begins with a plural verb, such as "are left out", to suit so many things."""
    if round(number) != 1:
        return phrase
    verb, space, rest = phrase.partition(" ")
    irregular = {"are": "is", "were": "was", "have": "has", "carry": "carries"}
    ending = "es" if verb.endswith(("ch", "sh", "s", "o")) else "s"
    return irregular.get(verb, verb + ending) + space + rest
