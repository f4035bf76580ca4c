"""Following a message's advice, as a user would."""

import re

_NAMING = re.compile(r"([Nn]ame|and) (it|'[^']*') in demand\.columns\.(\w+)")


def named_in(messages):
    """The header that these warnings or errors say to name for each role."""
    columns = {}
    for text in messages.values() if isinstance(messages, dict) else messages:
        for found in _NAMING.finditer(text):
            subjects = re.findall(r"(?:[Cc]olumn|in which) '([^']*)'", text[: found.start()])
            if found[2] != "it" or subjects:
                columns[found[3]] = subjects[-1] if found[2] == "it" else found[2].strip("'")
    return columns
