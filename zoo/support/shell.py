"""Commands that can be pasted into bash, zsh, cmd.exe and PowerShell."""

import re
import shlex
import sys
from pathlib import PurePath


def quote(word: str | PurePath) -> str:
    """One argument of a command. cmd.exe keeps single quotes, so double ones are preferred."""
    text = word.as_posix() if isinstance(word, PurePath) else word
    if re.fullmatch(r"[\w./:=+-]+", text):
        return text
    if sys.platform != "win32" and re.search(r'["$`\\!]', text):  # special in double quotes
        return shlex.quote(text)
    return '"{}"'.format(text.replace('"', '""'))
