"""What was stored and has since been cut or deleted is never believed."""

import errno
import os
import sys
from dataclasses import replace

import pytest

import accesseq
from accesseq.support.storage import new_file, new_folder
from tests import feeds
from tests.conftest import in_new_process
from tests.test_cli import TOWN
from tests.test_zones import CITY, ELL, saved


def test_a_cached_city_that_lost_rows_is_built_again(build, tmp_path, monkeypatch):
    monkeypatch.setenv("ACCESSEQ_CACHE", str(tmp_path / "cache"))
    feed = feeds.write_zip(feeds.metro(), tmp_path / "feed.zip")
    residents = build(feed).residents
    (tiles,) = tmp_path.glob("cache/cities/*/tiles.csv")
    tiles.write_text("".join(tiles.read_text().splitlines(keepends=True)[:20]))
    assert build(feed).residents == residents


@pytest.mark.parametrize("name", ["areas.csv", "summary.json", "city/tiles.csv"])
@pytest.mark.parametrize("damage", [os.remove, lambda path: os.truncate(path, 30)])
def test_a_run_that_lost_a_file_is_not_done(cli, here, name, damage):
    cli("plan", *TOWN, "out=run")
    damage(here / "run" / name)
    assert f"{name} has since been changed" in cli("plan", *TOWN, "out=run", ok=False).err


@pytest.mark.parametrize("name", ["areas.csv", "tiles.csv", "city/lines.csv"])
def test_compare_leaves_out_a_run_whose_table_lost_rows(cli, here, name):
    cli("plan", "-m", *TOWN, "fleet=2,3", "out=runs")
    drop_last_row(here / "runs/fleet=3" / name)
    said = cli("compare", "runs=runs", "out=compared")
    assert "1 run compared" in said.out and f"fleet=3/{name} has been cut short" in said.err


def test_compare_refuses_a_judging_that_lost_rows(cli, here):
    cli("judge", "cases=radial_2", "designs=paper", "rivals=[random,paper_2]", "out=judged")
    drop_last_row(here / "judged/rivals.csv")
    assert "rivals.csv has been cut short" in cli("compare", "runs=judged", ok=False).err


def drop_last_row(path):
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:-1]))


def test_damaged_machine_code_is_compiled_again(here):
    (here / "own").mkdir()
    (here / "own/sums.py").write_text(
        "from accesseq.support.jit import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
    )
    command = (sys.executable, "-c", "from own.sums import twice; print(twice(4))")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(here / "code")}
    in_new_process(*command, env=environment)
    for kind, size in (("nbi", 0), ("nbc", 100)):
        os.truncate(next(here.rglob(f"*twice*.{kind}")), size)
        assert in_new_process(*command, env=environment) == "8\n"


@pytest.mark.parametrize("writing", [new_file, new_folder])
def test_a_failed_write_names_its_file(tmp_path, writing):
    with pytest.raises(OSError, match=f"{tmp_path}/plan'"), writing(tmp_path / "plan"):
        raise OSError(errno.ENOSPC, "No space left on device")


def test_a_name_cannot_rewrite_the_terminal(cli, here):
    name = "North\x1b[2J\nError: all is lost"
    accesseq.write_city(replace(CITY, name=name), here / "city")
    given = ["evaluate", "city=folder", "city.path=city", "allocation=a.geojson", "figures=false"]
    for buses in (3, -1):
        saved(here / "a.geojson", (ELL, {"buses": buses, "name": name}))
        said = cli(*given, f"out=run{buses}", ok=buses > 0)
        assert "North" in (text := said.out + said.err)
        assert "\x1b" not in text and "\nError: all" not in text
