"""What a killed job leaves behind holds up no later one; and commands that any shell can read."""

import json
import os
import shlex
import subprocess
import sys
from types import SimpleNamespace

import pytest
from filelock import FileLock

import accesseq
from accesseq.support import locks, partials, shell
from accesseq.support.storage import new_file, new_folder

DIES = """
import os, pathlib
from accesseq.support.storage import new_file, new_folder
with new_folder(pathlib.Path("a")), new_file(pathlib.Path("b")) as scratch:
    scratch.touch()
    os._exit(0)
"""


def test_the_next_job_clears_what_a_dead_one_left_and_nothing_else(here):
    subprocess.run([sys.executable, "-c", DIES], check=True)
    dead = set(here.glob(".*partial*"))
    elsewhere, old = here / ".abcdef-1.partial-01234567", here / ".run.partial-01234567"
    elsewhere.touch(), old.touch(), os.utime(old, (0, 0))
    with new_folder(here / ("long name " * 12)) as running:
        partials._clear_abandoned.cache_clear()
        with new_file(here / "c") as scratch:
            scratch.touch()
        assert len(dead) == 2 and set(here.glob(".*partial*")) == {running, elsewhere}
        assert len(running.name) < 40


def test_a_lock_that_is_never_given_back_or_cannot_be_made_stops_nothing(here, monkeypatch):
    monkeypatch.setattr(locks, "_PATIENCE_S", 0.05)
    with FileLock(here / "held.lock"), locks.in_turn(here / "held.lock"):
        assert not (here / "held.lock").exists()
    (here / "file").touch()
    with locks.in_turn(here / "file/below.lock"):
        assert (here / "file").is_file()


@pytest.mark.parametrize(
    ("word", "on_windows"),
    [
        ("fleet=5", "fleet=5"),
        ("city.path=my town", '"city.path=my town"'),
        ("drt.hours='Mo-Fr 06:00-19:00'", "\"drt.hours='Mo-Fr 06:00-19:00'\""),
        (r"keep=C:\a&b\z.geojson", r'"keep=C:\a&b\z.geojson"'),
        ('name="$x"', r'"name=\"$x\""'),
    ],
)
def test_a_printed_command_is_quoted_for_the_shell_at_hand(monkeypatch, word, on_windows):
    assert shlex.split(shell.command_line(["accesseq", word])) == ["accesseq", word]
    monkeypatch.setattr(shell, "os", SimpleNamespace(name="nt"))
    assert shell.shell_word(word) == on_windows


def test_a_runs_command_has_the_quotes_that_cmd_exe_reads(cli, here):
    accesseq.write_city(accesseq.synthetic_city(tiles=60), "my town")
    cli("plan", "city=folder", "city.path=my town", "fleet=3", "figures=false", "out=run")
    assert ' "city.path=my town" ' in json.loads((here / "run/job.json").read_bytes())["command"]
