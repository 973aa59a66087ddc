"""Commands as they are printed, to be pasted into a shell."""

import os
import re
import shlex
import subprocess
from collections.abc import Iterable


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(shell_word, words))


def shell_word(word: str) -> str:
    """In double quotes if it needs any, since cmd.exe passes single ones on."""
    if shlex.quote(word) == word:
        return word
    if not re.search(r'["$`!\\]', word):  # then every shell reads it alike
        return f'"{word}"'
    if os.name != "nt":
        return shlex.quote(word)
    return subprocess.list2cmdline([f" {word}"]).replace(" ", "", 1)  # the space forces quotes
