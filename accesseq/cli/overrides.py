"""Arguments as people type them, put into Hydra's grammar."""

import re
from collections.abc import Sequence
from pathlib import Path

from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from accesseq.errors import SettingError

# These hold paths or names, in which spaces, accents, commas and `=` have no special meaning.
_TEXT_KEYS = {"out", "path", "gtfs", "allocation", "labels", "runs", "model", "cache", "name"}
_TEXT_KEYS |= {"exclude_services", "train_cities", "validation_cities", "layer", "focus"}
_TEXT_KEYS |= {"streets", "boundary", "cases", "rivals", "keep", "forbid", "init"}
_TEXT_KEYS |= {"drop", "hub_stops", "serve"}
# Only these may gain keys with `+`. Elsewhere a new key is a typing error that nothing would read.
_OPEN_GROUPS = (
    "loss.",
    "scorer.",
    "network.",
    "optimizer.",
    "callbacks.",
    "logger.",
    "hydra.",
    "hydra/",
    "city.groups",
    "city.destinations",
    "city.population.where",
    "city.opportunities.where",
)


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def quoted(text: str) -> str:
    return QuotedString(text.replace("${", "\\${"), Quote.single).with_quotes()


def tidied(words: Sequence[str], sweep: bool) -> list[str]:
    keys = {key_of(word) for word in words}
    if "loss" not in keys and (own := {key for key in keys if key.startswith("loss.")}):
        words = ["loss=custom" if "loss._target_" in own else "loss=both", *words]  # has those keys
    return [_tidied(word, sweep) for word in words]


def _tidied(word: str, sweep: bool) -> str:
    key, equals, value = word.partition("=")
    if key.startswith("~") and _parses(word):
        return word
    if not equals:
        raise SettingError(
            f"{word!r} is not a setting; write key=value. If a path has spaces, put the whole "
            'argument in quotes: "city.gtfs=My feed.zip".'
        )
    if not key_of(word).startswith(_OPEN_GROUPS):
        key = key_of(word)
    elif ".where." in key or key_of(word).startswith(("city.groups.", "city.destinations.")):
        if not key.startswith("~"):
            key = f"++{key_of(word)}"  # nothing may be there yet to override
        if not _parses(f"{key}=1"):
            raise SettingError(
                f"{key_of(word)} cannot be a key. Let the name begin with a letter, and have only "
                "a to z, digits and _."
            )
    if key in ("routes.frequency", "routes.riders") and value.startswith("{"):
        return f"{key}={_by_route(value)}"
    if key == "drt.hours" and not re.search(r"^['\"]|^(null)?$|^\$\{", value):
        return f"{key}={quoted(value)}"  # its commas are its own; a sweep quotes each value
    is_text = key == "dataset.city" or key.rpartition(".")[2] in (
        ("dir",) if "hydra" in key else _TEXT_KEYS
    )
    if value in ("null", "[]") or re.search(r"^\[?['\"]|\$\{|^\[.*\],\[|^(choice|glob)\(", value):
        is_text = False  # written for Hydra already
    if is_text or not _parses(f"{key}={value}"):
        if not value:
            raise SettingError(f"{key}= has no value.")
        if value[0] + value[-1] == "[]" and not _exists(value):
            value = "[" + ",".join(quoted(item.strip()) for item in _items(value[1:-1])) + "]"
        elif sweep and key != "out" and "hydra" not in key and not _exists(value):
            value = ",".join(item if item == "null" else quoted(item) for item in _items(value))
        else:
            value = quoted(value)
    if not _parses(f"{key}={value}"):
        raise SettingError(f"Cannot read the setting {word!r}. Try: \"{key}='VALUE'\".")
    return f"{key}={value}"


def _by_route(text: str) -> str:
    """Each {ROUTE:FACTOR} as text, since Hydra would make 1.10 a number and cannot take 5 (a)."""
    return ",".join(map(quoted, re.findall(r"\{[^{}]*\}", text) or [text]))


def _items(text: str) -> list[str]:
    """Split at commas, except those within a path that exists, as a sweep's folders have."""
    parts = text.split(",")
    items: list[str] = []
    while parts:
        ends = (n for n in range(len(parts), 1, -1) if _exists(",".join(parts[:n]).strip()))
        end = next(ends, 1)
        items, parts = [*items, ",".join(parts[:end])], parts[end:]
    return items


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


def is_swept(override: str) -> bool:
    return OverridesParser.create().parse_override(override).is_sweep_override()


def unglobbed(override: str, others: Sequence[str]) -> str:
    """A glob as a list, without the options that need a key which is not given."""
    if "=glob(" not in override:
        return override
    parser = OverridesParser.create(GlobalHydra.instance().config_loader())
    (parsed,) = parser.parse_overrides([override])
    needs = {"custom": f"{key_of(override)}._target_", "reward": "dataset"}
    unmet = [name for name, key in needs.items() if key not in map(key_of, others)]
    options = [name for name in parsed.sweep_string_iterator() if name not in unmet]
    if not options:
        raise SettingError(f"{override} matches no option.")
    return f"{parsed.get_key_element()}={','.join(options)}"


def with_first_value(override: str) -> str:
    parsed = OverridesParser.create().parse_override(override)
    if parsed.is_interval_sweep():
        return f"{parsed.get_key_element()}={getattr(parsed.value(), 'start', None)}"
    if parsed.is_sweep_override():
        return f"{parsed.get_key_element()}={next(parsed.sweep_string_iterator())}"
    return override


def as_typed(override: str) -> str:
    """Without the quotes that `tidied` would put back."""
    key, _, value = override.partition("=")
    return f"{key}={value[1:-1]}" if re.fullmatch(r"'[^'\\$\[]*[^'\\$\[\d]'", value) else override
