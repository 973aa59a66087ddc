"""What Hydra's manual promises holds here too."""

import json
import logging
import os
import re
import sys
from pathlib import Path, PureWindowsPath

import numpy as np
import pytest
import rasterio
import shapely
from pyogrio import raw

import accesseq
from accesseq.inputs import catalogue
from accesseq.support.options import packaged_names
from tests import feeds
from tests.conftest import PROGRAM, ROOT, in_new_process
from tests.test_cli import TOWN, summary

MINE = """
import os, pathlib
from hydra.experimental.callback import Callback

class Diary(Callback):
    def note(self, text):
        with open("diary", "a") as file:
            print(text, file=file)
    def on_run_start(self, config, **_): self.note("run")
    def on_multirun_start(self, config, **_): self.note("sweep")
    def on_multirun_end(self, config, **_): self.note("end")
    def on_job_start(self, config, **_):
        pathlib.Path(config.hydra.runtime.output_dir, "mine.txt").touch()
    def on_job_end(self, config, job_return, **_):
        done = job_return.status.name == "COMPLETED"
        self.note(job_return.return_value if done else "failed")

class Power:
    def __init__(self, of): self.of = of

class Scorer:
    def __init__(self, power=None, more=()):
        pathlib.Path("seen").write_text(repr([os.environ.get("COLOUR"), [p.of for p in more]]))
        self.power = power.of if power else 1
    def score_tiles(self, state):
        return state.population ** self.power
"""
CUSTOM = ["scorer=custom", "scorer._target_=mine.Scorer"]


@pytest.fixture
def own(here):
    """The words that use an experiment of the user's own, given its YAML."""
    (here / "mine.py").write_text(MINE)

    def written(text):
        (here / "conf/experiment").mkdir(parents=True, exist_ok=True)
        (here / "conf/experiment/mine.yaml").write_text(f"# @package _global_\n{text}")
        return ["--config-dir", "conf", "experiment=mine", *TOWN]

    return written


def test_callbacks_hear_of_every_job_and_may_write_in_its_folder(cli, here, own):
    words = own("hydra: {callbacks: {diary: {_target_: mine.Diary}}}")
    cli("plan", *words, "out=run")
    cli("plan", "-m", *words, "objective=gini,mean", "out=sweep")
    gini, mean = (summary(here / f"sweep/objective={n}")["after"][n] for n in ("gini", "mean"))
    warned = ["run", summary(here / "run")["after"]["atkinson"], "sweep", gini, -mean, "end"]
    assert (here / "diary").read_text().split() == list(map(str, warned))
    assert (here / "run/mine.txt").exists()
    cli("plan", "-m", *words, "fleet=-1", ok=False)
    assert (here / "diary").read_text().endswith("failed\n")


def test_folders_and_environment_set_in_yaml(cli, here, own):
    words = own(
        "hydra:\n  run: {dir: 'one/${fleet}'}\n  job: {env_set: {COLOUR: teal}}\n"
        "  sweep: {dir: many, subdir: 'n${hydra.job.num}'}"
    )
    cli("plan", *words, *CUSTOM, "fleet=3")
    assert summary(here / "one/3")["fleet"] == 3 and "teal" in (here / "seen").read_text()
    assert "COLOUR" not in os.environ
    cli("plan", "-m", *words, "fleet=3,4", "seed=${hydra:job.num}")
    assert [summary(here / f"many/n{n}")["seed"] for n in (0, 1)] == [0, 1]
    assert "2 already done" in cli("plan", "-m", *words, "fleet=3,4", "seed=${hydra:job.num}").out
    cli("plan", *words, "fleet=3", "out=wins")
    cli("plan", *TOWN, "hydra.run.dir=a b", "hydra.output_subdir=.hydra")
    assert (here / "wins/job.json").exists() and (here / "a b/.hydra/config.yaml").exists()


@pytest.mark.long
def test_a_glob_runs_every_option_that_can_run(cli, here):
    cli("plan", "-m", *TOWN, "scorer=glob(*)", "fleet=3", "out=all")
    ran = {folder.name.removeprefix("scorer=") for folder in here.glob("all/*/")}
    assert ran == set(packaged_names("scorer")) - {"custom"}
    assert "matches no option" in cli("plan", "-m", "scorer=glob(x*)", ok=False).err


@pytest.mark.parametrize("key", ["fleet", "scorer.alpha", "refine", "drt.stop_s", "seed"])
def test_a_deleted_key_has_its_default(cli, here, key):
    cli("plan", *TOWN, f"~{key}", "out=run")
    assert summary(here / "run")["after"] == accesseq.plan(ROOT / "data/example/town").after


def test_hydras_flags(cli, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])  # --info adds one, and never removes it
    monkeypatch.setattr(logging.root, "level", logging.root.level)
    assert "scorer/paper" in cli("plan", "--info", "defaults").out
    assert "--multirun" in cli("--hydra-help").out
    assert "accesseq" in cli("-sc", "install=bash").out.splitlines()[-1]
    for line, word in {
        "pl": "plan",
        "plan scorer=loo": "scorer=lookahead",
        "train lab": "labels=",
    }.items():
        monkeypatch.setenv("COMP_LINE", f"accesseq {line}")
        assert word in cli("-sc", "query=bash").out.split()


def test_nested_targets_are_built(cli, here, own):
    nested = [
        "+scorer.power={_target_:mine.Power,of:2}",
        "+scorer.more=[{_target_:mine.Power,of:3}]",
    ]
    cli("plan", *own(""), *CUSTOM, *nested)
    assert (here / "seen").read_text() == "[None, [3]]"


SWEEPER = """
from dataclasses import dataclass
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.plugins.sweeper import Sweeper

class Ends(Sweeper):
    def setup(self, *, hydra_context, task_function, config):
        make = Plugins.instance().instantiate_launcher
        self.launcher = make(hydra_context, task_function, config)
    def sweep(self, arguments):
        fixed = [a for a in arguments if "interval" not in a]
        for number, alpha in enumerate((0.0, 4.0, 0.0)):
            (job,) = self.launcher.launch([[*fixed, f"scorer.alpha={alpha}"]], number)
            print("objective", job.return_value)

node = {"_target_": "hydra_plugins.ends.Ends"}
ConfigStore.instance().store(group="hydra/sweeper", name="ends", node=node)
"""


def test_any_sweeper_gets_each_jobs_objective(here):
    (here / "hydra_plugins").mkdir()
    (here / "hydra_plugins/ends.py").write_text(SWEEPER)
    words = ["-m", *TOWN, "hydra/sweeper=ends", "scorer.alpha=interval(0,4)", "out=tuned"]
    said = in_new_process(*PROGRAM, "plan", *words)
    stored = [
        summary(here / f"tuned/scorer.alpha={a}")["after"]["atkinson"] for a in (0.0, 4.0, 0.0)
    ]
    assert (
        list(map(float, re.findall(r"objective (.*)", said))) == stored and stored[0] != stored[1]
    )


def test_a_job_knows_every_file_that_it_reads(cli, here):
    feeds.write_zip(feeds.metro(), "feed.zip")
    people = feeds.people()
    points = shapely.to_wkb(shapely.points(people[["lon", "lat"]]))

    def residents(factor):
        counts = [people["population"].to_numpy() * factor]
        raw.write("p.shp", points, counts, ["population"], geometry_type="Point", crs="EPSG:4326")

    words = ["city", "city=files", "city.gtfs=feed.zip", "city.population.path=p.shp", "out=town"]
    residents(1)
    cli(*words)
    assert "nothing to do" in cli(*words).out
    shapes = (here / "p.shp").read_bytes()
    residents(2)
    assert (here / "p.shp").read_bytes() == shapes
    assert "already holds files" in cli(*words, ok=False).err


def test_a_job_knows_the_modules_that_its_scorer_imports(cli, here):
    (here / "mine.py").write_text("from mine_too import Scorer")
    (here / "mine_too.py").write_text(MINE)
    cli("plan", *TOWN, *CUSTOM, "out=run")
    sys.modules.pop("mine_too")
    assert "mine_too.py" in json.loads((here / "run/job.json").read_text())["inputs"]


def test_the_city_cache_knows_a_rasters_companion(here):
    grid = rasterio.Affine(0.01, 0, feeds.LON - 0.02, 0, -0.01, feeds.LAT + 0.02)
    with rasterio.open("p.tif", "w", "GTiff", 4, 4, 1, "EPSG:4326", grid, "float32") as raster:
        raster.write(np.repeat([100.0, 7.0], 8).reshape(1, 4, 4))
    files = accesseq.Files(gtfs=feeds.write_zip(feeds.metro(), "feed.zip"), population="p.tif")
    assert accesseq.load_city(files).residents == pytest.approx(856)
    Path("p.tif.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><NoDataValue>7</NoDataValue>'
        "</PAMRasterBand></PAMDataset>"
    )
    assert accesseq.load_city(files).residents == pytest.approx(800)


@pytest.mark.parametrize("name", catalogue.catalogue())
def test_the_catalogue_finds_its_files_with_windows_paths(monkeypatch, name):
    def windows_paths(given):
        listed = given if isinstance(given, list) else [given] * (given is not None)
        return [PureWindowsPath(path) for path in listed]

    monkeypatch.setattr(catalogue, "paths_of", windows_paths)
    monkeypatch.setattr(catalogue, "obtain", lambda _, file, *__: PureWindowsPath("C:/", file))
    monkeypatch.setattr(catalogue, "build_city", lambda recipe, **_: recipe)
    recipe = accesseq.load_city(name)
    assert all(path.is_absolute() for path in [*recipe.gtfs, *recipe.population.path])


def test_nothing_imports_hydras_insides_and_learn_keeps_to_its_door():
    def holding(folder, pattern):
        files = (ROOT / folder).rglob("*.py")
        return [file.name for file in files if re.search(pattern, file.read_text("utf-8"))]

    assert holding("accesseq", r"hydra\._internal") == []
    assert holding("learn", r"\._?(problem|world|flow)\b") == ["core.py"]  # frozen, in compat
