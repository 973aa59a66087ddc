import json
import shlex
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

import accesseq
from accesseq.cli.config import Configs
from accesseq.cli.main import VERBS
from accesseq.output import run_folder
from accesseq.settings import settings_from
from accesseq.support.options import packaged, packaged_names
from tests import feeds
from tests.conftest import PROGRAM, ROOT, files_below, in_new_process

EXAMPLE = ROOT / "data" / "example"
TOWN = ["city=folder", f"city.path={EXAMPLE / 'town'}", "figures=false"]


def summary(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


def test_plan_writes_the_run_folder(cli, here):
    said = cli("plan", "fleet=20")
    (folder,) = here.glob("outputs/*/*")
    figures = [
        f"figures/{name}.{kind}"
        for name in ("deciles", "fleet", "lorenz", "map")
        for kind in ("png", "svg")
    ]
    city = [
        f"city/{name}"
        for name in ("city.json", "lines.csv", "stops.csv", "tiles.csv", "streets.npz")
    ]
    rest = [
        "areas.csv",
        "config.yaml",
        "job.json",
        "report.html",
        "steps.csv",
        "summary.json",
        "tiles.csv",
    ]
    assert files_below(folder) == sorted(figures + city + rest)
    assert summary(folder)["after"] == accesseq.plan("demo", fleet=20).after
    assert summary(folder)["format"] == 1 and "Atkinson index" in said.out


def test_a_run_repeats_from_its_own_folder(cli, here, monkeypatch):
    cli("plan", *TOWN, "fleet=9", "scorer=lookahead", "demand=off_peak", "out=first")
    monkeypatch.chdir("first")
    cli(*shlex.split(summary(here / "first")["command_from_folder"])[1:], "out=../again")
    cli("plan", "--config-dir", ".", "--config-name", "config", "out=../from_config")
    cli("evaluate", *TOWN, "allocation=areas.csv", "demand=off_peak", "out=../evaluated")
    for name in ("again", "from_config", "evaluated"):
        assert summary(here / name)["after"] == summary(here / "first")["after"]


def test_city_says_what_it_read_and_its_folder_plans_the_same(cli, here):
    folder = here / "Mes données, 2025 (x=1)"
    folder.mkdir()
    feeds.write_zip(feeds.metro("A"), folder / "métro a.zip")
    feeds.write_zip(feeds.metro("B"), here / "b é.zip")
    feeds.people().to_csv(folder / "gens.csv", index=False)
    files = [
        "city=files",
        f"city.gtfs=['{folder}/métro a.zip','b é.zip']",
        f"city.population.path={folder}/gens.csv",
    ]
    said = cli("city", *files, f"out={folder}/ville")
    total = f"{feeds.people()['population'].sum():,}"
    for words in (
        "Wednesday 2025-01-08, chosen",
        "07:00 to 09:00",
        "2 metro",
        "an hour at the median stop",
        f"of {total} in the file",
    ):
        assert words in said.out
    cli("plan", *files, "figures=false", "out=1e3")
    cli("plan", "city=folder", f"city.path={folder}/ville", "figures=false", "out=b")
    assert summary(here / "1e3")["after"] == summary(here / "b")["after"]
    assert "11:00 to 13:00" in cli("city", *files, "demand=off_peak").out


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("plan fleet=-3", "fleet=-3"),
        ("plan fleet=2.5", "whole number"),
        ("plan flet=3", "Did you mean fleet?"),
        ("plan +flet=3", "no setting flet"),
        ("plan alpha=3", "scorer.alpha"),
        ("plan city.gtfs=a.zip", "city=files"),
        ("plan city=atlantis", "lisbon"),
        ("plan scorer=best", "lookahead"),
        ("plan objective=joy", "bottom_decile"),
        ("plan demand.transit_share=12", "demand.transit_share=12"),
        ("plan areas.tiles=5", "even"),
        ("plan areas=3", "areas"),
        ("plan fleet=1,2", "-m"),
        ("plan city=folder", "city.path"),
        ("plan city=folder city.path=nowhere", "nowhere does not exist"),
        ("plan city=files", "city.gtfs"),
        ("plan city=files city.gtfs=my feed.zip", "in quotes"),
        ("plan city=files city.gtfs=a.zip city.population=a.csv", "city.population.path"),
        ("plan city=files city.gtfs=a.zip city.clip.km=3", "city.clip.lon"),
        ("plan city=synthetic city.family=moon", "radial"),
        ("plan scorer=custom", "scorer._target_"),
        ("plan scorer=custom scorer._target_=absent.Scorer", "cannot import absent"),
        ("plan scorer=learned scorer.model=absent.safetensors", "does not exist"),
        ("plan refine=search refine.rounds=-1", "refine.rounds"),
        ("plan --fleet 3", "key=value"),
        ("evaluate", "allocation=FILE"),
        ("evaluate allocation=absent.csv", "absent.csv does not exist"),
        ("compare runs=.", "no run folder"),
        ("label shard=2 shards=2", "shard=2"),
        ("label dataset.train_cities=[lisbon]", "lisbon is a test city"),
        ("train", "labels=DIR"),
        ("train labels=.", "no label file"),
        ("fly", "not a verb"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(cli, here, words, named):
    said = cli(*words.split(), ok=False)
    assert named in said.err and said.err.count("\n") == 1 and list(here.iterdir()) == []


def test_nothing_is_overwritten(cli, here):
    (here / "mine").mkdir()
    (here / "mine/tiles.csv").write_text("precious")
    assert "already holds files" in cli("plan", *TOWN, "out=mine", ok=False).err
    assert "is a file" in cli("plan", *TOWN, "out=mine/tiles.csv", ok=False).err
    assert (
        files_below("mine") == ["tiles.csv"] and (here / "mine/tiles.csv").read_text() == "precious"
    )
    (here / "run").mkdir()
    cli("plan", *TOWN, "fleet=3", "out=run")
    assert "nothing to do" in cli("plan", *TOWN, "fleet=3", "out=run").out
    cli("plan", *TOWN, "fleet=4", "out=run", ok=False)
    assert summary(here / "run")["fleet"] == 3


def test_ctrl_c_while_writing_leaves_nothing(cli, here, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(run_folder, "write_json", interrupt)
    assert cli("plan", *TOWN, "out=deep/run", ok=False).status == 130 and list(here.iterdir()) == []


def test_ctrl_c_while_planning_leaves_nothing(here):
    (here / "mine.py").write_text(
        "import pathlib, time\nclass Slow:\n    def score_tiles(self, state):\n"
        "        pathlib.Path('started').touch(); time.sleep(99)\n"
    )
    process = subprocess.Popen(
        [*PROGRAM, "plan", *TOWN, "scorer=custom", "scorer._target_=mine.Slow", "out=run"],
        stderr=subprocess.PIPE,
        text=True,
    )
    while not (here / "started").exists() and process.poll() is None:
        time.sleep(0.05)
    process.send_signal(
        signal.SIGINT if signal.getsignal(signal.SIGINT) != signal.SIG_IGN else signal.SIGTERM
    )
    assert "Traceback" not in process.communicate()[1] and process.returncode == 130
    assert {p.name for p in here.iterdir()} <= {"mine.py", "started", "__pycache__"}


def test_a_custom_scorer_gets_its_own_arguments(cli, here):
    (here / "mine.py").write_text(
        "class Scorer:\n    def __init__(self, sign, alpha=7):\n"
        "        assert alpha == 7\n        self.sign = sign\n"
        "    def score_tiles(self, state):\n        return self.sign * state.city.tiles['x_km']\n"
    )
    cli("plan", *TOWN, "scorer=custom", "scorer._target_=mine.Scorer", "+scorer.sign=-1", "out=run")
    assert pd.read_csv("run/areas.csv")["x_km"].tolist() == [-1]
    assert "mine.py" in json.loads((here / "run/job.json").read_text())["inputs"]


def test_the_paper_scorer_needs_no_torch_and_python_no_hydra(here):
    code = (
        "import sys, accesseq; accesseq.plan('demo', fleet=3); assert 'hydra' not in sys.modules\n"
        "from accesseq.cli.main import main; assert main(['plan', 'fleet=3']) == 0\n"
        "print('torch' in sys.modules)"
    )
    assert in_new_process(sys.executable, "-c", code).endswith("False\n")


def test_help_has_examples_and_imports_nothing_heavy():
    code = (
        "import sys; from accesseq.cli.main import main, VERBS\n"
        "for verb in VERBS: main([verb, '--help'])\n"
        "print({'numpy', 'hydra'} & set(sys.modules))"
    )
    said = in_new_process(sys.executable, "-c", code)
    assert said.count("Example") == len(VERBS) and said.endswith("set()\n")


@pytest.mark.parametrize("verb", VERBS)
def test_every_verb_shows_its_config(cli, verb):
    assert "seed: 3" in cli(verb, "seed=3", "--cfg", "job").out


GROUPS = dict.fromkeys(
    ("city", "demand", "accessibility", "scorer", "refine", "experiment"), "plan"
)
GROUPS |= {"dataset": "label"} | dict.fromkeys(
    ("network", "features", "loss", "trainer", "optimizer", "callbacks", "logger"), "train"
)


@pytest.mark.parametrize("group", GROUPS)
def test_every_config_composes_alike_with_and_without_hydra(group):
    for name in packaged_names(group):
        configs = Configs("train" if (group, name) == ("experiment", "gpu") else GROUPS[group])
        own = {
            "custom": [f"{group}._target_=mine.Own"],
            "dagger": ["dataset.model=m"],
            "city": ["dataset.city=town"],
        }.get(name, [])
        config = configs.settings(configs.first([f"{group}={name}", *own])[0])
        if group != "experiment" and not own:  # Python callers get what Hydra composes
            own = packaged(group, name)  # in which what another group sets is None
            linked = {key for key in ("start", "end", "radius_from", "transit_share") if key in own}
            assert own == config[group] | {key: None for key in linked if own[key] is None}
    assert {path.name for path in (ROOT / "conf").iterdir() if path.is_dir()} - {
        "__pycache__",
        "hydra",
        "judged",
    } == set(GROUPS)


def test_config_and_python_have_the_same_defaults():
    from learn import InstanceGenerator
    from learn.compat.tile_loss import Loss
    from learn.training.config import TrainerConfig

    def config(verb, *words):
        configs = Configs(verb)
        return configs.settings(configs.first(words)[0])

    assert settings_from(config("plan")) == accesseq.Settings()
    assert config("plan", "refine=search")["refine"]["rounds"] == accesseq.Search().rounds
    trainer = {key: value for key, value in config("train")["trainer"].items() if value is not None}
    assert (Loss(**config("train")["loss"]), TrainerConfig(**trainer)) == (Loss(), TrainerConfig())
    small = {
        k: tuple(v) if isinstance(v, list) else v
        for k, v in config("label")["dataset"].items()
        if k != "_target_"
    }
    assert InstanceGenerator(**small) == InstanceGenerator()
    paper = config("plan", "experiment=paper")
    assert (paper["fleet"], paper["demand"]["transit_share"], paper["areas"]["min_tiles"]) == (
        1500,
        1,
        6,
    )
