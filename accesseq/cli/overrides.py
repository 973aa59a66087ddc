"""Arguments as people type them, put into Hydra's grammar."""

import itertools
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from accesseq.errors import SettingError

# These hold paths or names, in which spaces, accents, commas and `=` have no special meaning.
_TEXT_KEYS = {"out", "path", "gtfs", "allocation", "labels", "runs", "model", "cache", "name"}
_TEXT_KEYS |= {"exclude_services", "train_cities", "validation_cities", "layer"}
# Only these may gain keys with `+`. Elsewhere a new key is a typing error that nothing would read.
_OPEN_GROUPS = ("scorer", "network", "hydra")
_HYDRA_OUT = ("hydra.run.dir", "hydra.sweep.dir")


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def quoted(text: str) -> str:
    return QuotedString(text.replace("${", "\\${"), Quote.single).with_quotes()


def tidied(words: Sequence[str], sweep: bool) -> list[str]:
    return [_tidied(word, sweep) for word in words]


def _tidied(word: str, sweep: bool) -> str:
    key, equals, value = word.partition("=")
    if not equals or key.startswith("~"):
        raise SettingError(
            f"{word!r} is not a setting; write key=value. If a path has spaces, put the whole "
            'argument in quotes: "city.gtfs=My feed.zip".'
        )
    if re.split("[./]", key_of(word))[0] not in _OPEN_GROUPS or "." not in key:
        key = key_of(word)
    if key in _HYDRA_OUT:
        key = "out"
    is_text = key.rpartition(".")[2] in _TEXT_KEYS and not key.startswith("hydra")
    if value in ("null", "[]") or re.search(r"^\[?['\"]|\$\{|^\[.*\],\[", value):
        is_text = False  # written for Hydra already
    if is_text or not _parses(f"{key}={value}"):
        if not value:
            raise SettingError(f"{key}= has no value.")
        if value[0] + value[-1] == "[]" and not _exists(value):
            value = "[" + ",".join(quoted(item.strip()) for item in value[1:-1].split(",")) + "]"
        elif sweep and key != "out" and not _exists(value):
            value = ",".join(item if item == "null" else quoted(item) for item in value.split(","))
        else:
            value = quoted(value)
    if not _parses(f"{key}={value}"):
        raise SettingError(f"Cannot read the setting {word!r}. Try: \"{key}='VALUE'\".")
    return f"{key}={value}"


def _exists(text: str) -> bool:
    try:
        return Path(text).expanduser().exists()
    except (OSError, RuntimeError):
        return False


def _parses(override: str) -> bool:
    try:
        OverridesParser.create().parse_override(override)
    except HydraException:
        return False
    return True


def choices(override: str) -> list[str]:
    """The override once for each of the values that it sweeps over."""
    parsed = OverridesParser.create().parse_override(override)
    if not parsed.is_sweep_override():
        return [override]
    if not parsed.is_discrete_sweep():
        raise SettingError(f"{override}: list the values, as in 1,2,3 or range(1,4).")
    return [f"{parsed.get_key_element()}={value}" for value in parsed.sweep_string_iterator()]


def combinations(overrides: Iterable[str]) -> list[list[str]]:
    return [list(job) for job in itertools.product(*map(choices, overrides))]


def as_typed(override: str) -> str:
    """Without the quotes that `tidied` would put back."""
    key, _, value = override.partition("=")
    return f"{key}={value[1:-1]}" if re.fullmatch(r"'[^'\\$\[]*[^'\\$\[\d]'", value) else override
