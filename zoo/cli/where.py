"""`--where`, which every command that reads a file takes, and which may be repeated."""

import json

from zoo.support.errors import ZooError

_FLAGS = ("--where", "--data.where")


def with_one_where(args: list[str]) -> list[str]:
    """The arguments with all the conditions in one option, since a parser keeps only the last."""
    words, rest, given = iter(args), [], []
    for word in words:
        flag, equals, value = word.partition("=")
        if flag not in _FLAGS:
            rest.append(word)
        elif equals or (value := next(words, "")):
            given.append(value)
        else:
            raise ZooError("--where needs a condition, such as Status=paid.")
    if not given:
        return args
    from zoo.reading.conditions import conditions_of  # pandas would slow every other start

    return [*rest, f"--data.where={json.dumps(conditions_of(given), ensure_ascii=False)}"]
