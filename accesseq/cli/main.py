"""The entry point: flags, help, and one message for whatever goes wrong. It imports little."""

import argparse
import gc
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from accesseq import __version__
from accesseq.errors import AccesseqError, SettingError, printable

VERBS = ("plan", "evaluate", "city", "routes", "compare", "label", "train", "judge")
_FAILED, _INTERRUPTED = 1, 130
_INFO = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")
_HYDRA_FLAGS: dict[tuple[str, ...], dict[str, Any]] = {  # those that show and run nothing
    ("-c", "--cfg"): {"choices": ("job", "hydra", "all")},
    ("-p", "--package"): {},
    ("-i", "--info"): {"nargs": "?", "const": "all", "choices": _INFO},
    ("-sc", "--shell-completion"): {"action": "store_true"},
    ("--hydra-help",): {"action": "store_true"},
    ("--resolve",): {"action": "store_true"},
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SettingError(f"{message}. Settings are written key=value; see accesseq --help.")


def program() -> NoReturn:
    """`main` as a process of its own."""
    # Importing makes a million objects and no garbage; looking through them costs a second.
    gc.set_threshold(200_000)
    # By default torch's threads spin as they wait: twenty times slower if one core is busy.
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    status = main()
    gc.freeze()
    sys.exit(status)


def main(argv: Sequence[str] | None = None) -> int:
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidy up as for Ctrl-C
    try:
        return _run(list(sys.argv[1:] if argv is None else argv))
    except AccesseqError as error:
        print(printable(f"Error: {error}"), file=sys.stderr)
    except BrokenPipeError:  # as in `accesseq plan | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        print(f"Error: {error.filename or 'a file'}: {error.strerror or error}.", file=sys.stderr)
    except MemoryError:
        print("Error: out of memory. Raise city.tile_km, or use city.clip.", file=sys.stderr)
    except KeyboardInterrupt:
        print("Stopped. No file was left half-written.", file=sys.stderr)
        return _INTERRUPTED
    finally:
        signal.signal(signal.SIGTERM, previous)
    return _FAILED


def _run(argv: list[str]) -> int:
    parser = _Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("words", nargs="*")
    parser.add_argument("-h", "--help", action="store_true")
    parser.add_argument("--version", action="store_true")
    parser.add_argument("-m", "--multirun", action="store_true")
    parser.add_argument("-cd", "--config-dir", "-cp", "--config-path")
    parser.add_argument("-cn", "--config-name")
    parser.add_argument("-r", "--run", action="store_true")
    for names, options in _HYDRA_FLAGS.items():
        parser.add_argument(*names, **options)
    flags = parser.parse_intermixed_args(argv)
    words = flags.words
    if flags.shell_completion:  # Hydra is to see the line without its verb
        program, *typed = os.environ.get("COMP_LINE", "accesseq plan ").split(" ")
        if len(typed) < 2:
            print(*VERBS, sep="\n")
            return 0
        os.environ["COMP_LINE"] = " ".join([program, *typed[1:]])
        words = [typed[0], *(word for word in words if word not in VERBS)]
    verb, *words = words or ["plan" if flags.hydra_help or flags.info else None]
    if flags.version:
        print(f"accesseq {__version__}")
        return 0
    if verb is not None and verb not in VERBS:
        raise SettingError(f"{verb!r} is not a verb. Begin with one of {', '.join(VERBS)}.")
    if verb is None or flags.help:
        print(_help(verb), end="")
        return 0

    from accesseq.cli import config, launch, overrides

    for stream in (sys.stdout, sys.stderr):  # a station's name must not crash an old console
        getattr(stream, "reconfigure", lambda errors: None)(errors="replace")
    configs = config.Configs(verb, flags.config_dir, flags.config_name)
    if not flags.shell_completion:
        words = overrides.tidied(words, sweep=flags.multirun)
    asked = {name: getattr(flags, name[2:].replace("-", "_")) for *_, name in _HYDRA_FLAGS}
    if shown := [name if v is True else f"{name}={v}" for name, v in asked.items() if v]:
        if not (flags.cfg or flags.info or flags.hydra_help or flags.shell_completion):
            raise SettingError(f"{shown[0]} goes with --cfg job.")
        if not flags.shell_completion:
            words = list(map(overrides.with_first_value, configs.first(words)[1]))
        with suppress(SystemExit):
            launch.hydra_main(configs, [*words, *shown], print)
    else:
        launch.launch(configs, words, flags.multirun)
    return 0


def _help(verb: str | None) -> str:
    parts = [verb, *["city_keys"] * (verb in VERBS[:4]), "common"] if verb else ["accesseq"]
    return "".join(
        (Path(__file__).parent / "help" / f"{part}.txt").read_text("utf-8") for part in parts
    )
