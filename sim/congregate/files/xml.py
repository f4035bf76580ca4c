"""Large XML files, an element at a time."""

from collections.abc import Container, Iterator
from pathlib import Path
from xml.etree import ElementTree

from congregate.errors import InputError, brief
from congregate.files.opening import damaged, guess_encoding, open_bytes, read_head


def head_text(path: Path) -> str:
    """The start of any file as text, in which to look for its root element or another mark."""
    head = read_head(path, 8192)
    return head.decode(guess_encoding(head) or "latin-1", "replace")


def elements(path: Path, kinds: Container[str]) -> Iterator[tuple[str, ElementTree.Element]]:
    """The elements of these kinds, as each one ends. It is emptied after its turn."""
    try:
        with open_bytes(path) as stream:
            for _, element in ElementTree.iterparse(stream):
                if (kind := element.tag.rpartition("}")[2]) in kinds:
                    yield kind, element
                    element.clear()
    except ElementTree.ParseError as error:
        raise damaged(path, error) from None
    except InputError:
        raise
    except (ValueError, LookupError) as error:  # an encoding that the parser lacks
        raise InputError(f"{path}: {brief(error)}. Save the file as UTF-8.") from None
