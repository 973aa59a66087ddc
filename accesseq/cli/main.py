"""The entry point: flags, help, and one message for whatever goes wrong. It imports little."""

import argparse
import gc
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from accesseq import __version__
from accesseq.errors import AccesseqError, SettingError

VERBS = ("plan", "evaluate", "city", "compare", "label", "train")
_FAILED, _INTERRUPTED = 1, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SettingError(f"{message}. Settings are written key=value; see accesseq --help.")


def program() -> NoReturn:
    """`main` as a process of its own."""
    # Importing makes a million objects and no garbage; looking through them costs a second.
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    sys.exit(status)


def main(argv: Sequence[str] | None = None) -> int:
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidy up as for Ctrl-C
    try:
        return _run(list(sys.argv[1:] if argv is None else argv))
    except AccesseqError as error:
        print(f"Error: {error}", file=sys.stderr)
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
    parser.add_argument("-c", "--cfg", choices=("job", "hydra", "all"))
    parser.add_argument("-p", "--package")
    parser.add_argument("--resolve", action="store_true")
    parser.add_argument("-cd", "--config-dir")
    parser.add_argument("-cn", "--config-name")
    flags = parser.parse_intermixed_args(argv)
    verb, *words = flags.words or [None]
    if flags.version:
        print(f"accesseq {__version__}")
        return 0
    if verb is not None and verb not in VERBS:
        raise SettingError(f"{verb!r} is not a verb. Begin with one of {', '.join(VERBS)}.")
    if verb is None or flags.help:
        print(_help(verb), end="")
        return 0

    from accesseq.cli.composer import Composer
    from accesseq.cli.jobs import run_alone
    from accesseq.cli.overrides import tidied
    from accesseq.cli.sweeps import run_sweep

    for stream in (sys.stdout, sys.stderr):  # a station's name must not crash an old console
        getattr(stream, "reconfigure", lambda errors: None)(errors="replace")
    composer = Composer(verb, flags.config_dir, flags.config_name)
    overrides = tidied(words, sweep=flags.multirun)
    if flags.cfg:
        composer.show(overrides, flags.cfg, flags.package, flags.resolve)
        return 0
    first = composer.first(overrides)
    if flags.multirun or first.get("jobs") or str(first.hydra.mode).endswith("MULTIRUN"):
        return run_sweep(composer, overrides, first)
    run_alone(composer, overrides, first)
    return 0


def _help(verb: str | None) -> str:
    parts = [verb, *["city_keys"] * (verb in VERBS[:3]), "common"] if verb else ["accesseq"]
    return "".join(
        (Path(__file__).parent / "help" / f"{part}.txt").read_text("utf-8") for part in parts
    )
