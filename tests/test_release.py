"""The two promises: what was written against a release, or stored with it, still works."""

import json
import shutil
import sys

import pandas as pd
import pytest
import yaml

import accesseq
import learn
from accesseq.settings import flattened
from tests.conftest import ROOT, files_below, in_new_process
from tests.test_cli import summary

RELEASED = ROOT / "tests/released"
STORED = RELEASED / "911a1be"
LATEST = RELEASED / "e8aa8cd"
CITY = ["city=folder", f"city.path={STORED / 'city'}", "figures=false"]
VERB_OF = {"city": "city", "run": "plan", "labels": "label", "model": "train"}
OPTIONS = {
    "plan": {
        "city": "demo synthetic folder files alicante barcelona budapest buenos_aires cairo "
        "chicago_metra helsinki lisbon los_angeles madrid mexico_city montreal montreal_exo naples "
        "new_york paris porto riga san_francisco_bart valencia milan porto_streets porto_alegre",
        "demand": "peak off_peak",
        "scorer": "paper random lookahead learned guided custom packed estimated checked",
        "refine": "none search",
        "experiment": "paper paper_study scores day best",
    },
    "label": {"dataset": "small full dagger"},
    "train": {
        "network": "graph mlp custom curves",
        "features": "full plain",
        "loss": "both lookahead search",
        "trainer": "auto cpu gpu ddp",
    },
}


@pytest.fixture
def workshop(here):
    shutil.copytree(ROOT / "data/example", "example")
    shutil.copy(RELEASED / "programs/911a1be/mine.py", here)
    for name in ("city", "labels"):
        shutil.copytree(STORED / name, f"stored/{name}")
    return here


def test_its_city_plans_to_the_stored_figures_in_the_stored_form(cli, here):
    cli("plan", *CITY, "fleet=20", "scorer=lookahead", "out=run")
    then, now = (flattened(summary(folder)) for folder in (STORED / "run", here / "run"))
    assert set(then) <= set(now) and set(files_below(STORED / "run")) <= set(files_below("run"))
    for key in (key for key in then if key.startswith(("before", "after", "settings", "fleet"))):
        assert now[key] == then[key] or now[key] == pytest.approx(then[key], rel=1e-6), key
    for name in ("areas", "tiles", "city/tiles", "city/stops", "city/lines", "steps"):
        old, new = (
            pd.read_csv(folder / f"{name}.csv") for folder in (STORED / "run", here / "run")
        )
        assert set(old) <= set(new)
        if name != "steps":
            pd.testing.assert_frame_equal(new[old.columns], old, rtol=1e-5, check_dtype=False)
    for name in ("job.json", "city/city.json"):
        old, new = (json.loads((f / name).read_bytes()) for f in (STORED / "run", here / "run"))
        assert set(old) <= set(new)


def test_the_latest_releases_run_is_repeated_read_and_evaluated(cli, here):
    shutil.copytree(LATEST / "run", "runs/old")
    city = ["city=folder", "city.path=runs/old/city", "figures=false", "drt.cost_per_bus_h=60"]
    cli("plan", *city, "experiment=best", "fleet=12", "out=runs/new")
    then, now = (flattened(summary(here / "runs" / name)) for name in ("old", "new"))
    assert set(then) <= set(now) and set(files_below("runs/old")) <= set(files_below("runs/new"))
    for key in (key for key in then if key.startswith(("before", "after", "settings", "costs"))):
        assert now[key] == then[key] or now[key] == pytest.approx(then[key], rel=1e-6), key
    for name in ("areas", "tiles"):
        old, new = (pd.read_csv(f"runs/{run}/{name}.csv") for run in ("old", "new"))
        pd.testing.assert_frame_equal(new[old.columns], old, rtol=1e-5, check_dtype=False)
    for file in ("areas.csv", "plan.geojson"):
        cli("evaluate", *city, f"allocation=runs/old/{file}", f"out={file}-run")
        assert summary(here / f"{file}-run")["after"]["atkinson"] == pytest.approx(
            then["after.atkinson"]
        )
    cli("compare", "runs=runs", "detail=true", "out=compared")
    assert set(pd.read_csv("compared/runs.csv")["method"]) == {"checked + search"}
    assert "CurveNetwork" in cli("compare", f"runs={LATEST / 'model'}").out


@pytest.mark.parametrize(("kind", "atkinson"), [("Learned", 0.01263247), ("Guided", 0.01247340)])
def test_the_latest_releases_model_plans_as_it_did(kind, atkinson):
    free = accesseq.Areas(tiles=[2, 4, 6], hubs=4)
    rules = accesseq.Settings(areas=free, drt=accesseq.Drt(min_headway_min=3.0))
    scorer = getattr(learn, f"{kind}Scorer")(LATEST / "model")
    result = accesseq.plan(LATEST / "city", fleet=12, scorer=scorer, settings=rules)
    assert result.after["atkinson"] == pytest.approx(atkinson, rel=1e-5)


def test_the_latest_releases_program_runs(here):
    shutil.copytree(ROOT / "data/example", "example")
    shutil.copytree(LATEST, "stored")
    shutil.copytree(RELEASED / "programs/e8aa8cd", here, dirs_exist_ok=True)
    in_new_process(sys.executable, "program.py")


def test_the_latest_releases_keys_mean_something_on_the_default_network(cli, here):
    keys = [
        "network.width=8",
        "network.rounds=2",
        "network.layer=SAGEConv",
        "network.transit=false",
    ]
    train = ["train", f"labels={LATEST / 'labels'}", "trainer.max_epochs=1"]
    cli(*train, *keys, "+network.layer_args.aggr=max", "features=full", "out=a")
    layers = learn.LearnedScorer("a").network.worth.layers
    assert [layer.layer.aggr for layer in layers] == ["max"] * 2
    cli(*train, "network=curves", "out=b")
    cli(*train, "network._target_=learn.Network", "out=c")


def test_compare_and_evaluate_read_its_run(cli, here):
    shutil.copytree(STORED / "run", "runs/old")
    cli("evaluate", *CITY, "allocation=runs/old/areas.csv", "out=evaluated")
    then, now = summary(STORED / "run")["after"], summary(here / "evaluated")["after"]
    assert {measure: now[measure] for measure in then} == pytest.approx(then)
    cli("plan", *CITY, "fleet=10", "scorer=lookahead", "out=runs/new")
    cli("compare", "runs=runs", "detail=true", "out=compared")
    table = pd.read_csv("compared/runs.csv").set_index("run")
    assert table["atkinson_after"]["old"] == pytest.approx(0.02913519217147842)
    assert set(table["method"]) == {"lookahead"}


def test_its_labels_train(cli):
    cli("train", f"labels={STORED / 'labels'}", "out=model")
    result = accesseq.plan(STORED / "city", fleet=20, scorer=learn.LearnedScorer("model"))
    assert result.after["atkinson"] < result.before["atkinson"]


@pytest.mark.parametrize(("scorer", "atkinson"), [("learned", 0.0306465), ("guided", 0.0294859)])
def test_its_model_plans_as_it_did(cli, here, scorer, atkinson):
    cli(
        "plan", *CITY, "fleet=20", f"scorer={scorer}", f"scorer.model={STORED / 'model'}", "out=run"
    )
    assert summary(here / "run")["after"]["atkinson"] == pytest.approx(atkinson, rel=1e-3)


def test_a_program_with_every_exported_name_runs(workshop):
    in_new_process(sys.executable, shutil.copy(RELEASED / "programs/911a1be/program.py", workshop))


@pytest.mark.parametrize("stored", VERB_OF)
@pytest.mark.parametrize("how", ["as a file", "key by key"])
@pytest.mark.parametrize("release", [STORED, LATEST], ids=lambda folder: folder.name)
def test_their_configs_run(cli, workshop, stored, how, release):
    people = pd.read_csv("example/people.csv")  # the latest release's city has this group
    people.assign(older=people["population"] // 5).to_csv("example/people.csv", index=False)
    where = {"run": ["city.path=stored/city"], "model": ["labels=stored/labels"]}.get(stored, [])
    if how == "as a file":
        words = ["--config-dir", release / stored, "--config-name", "config"]
    else:
        config = flattened(yaml.safe_load((release / stored / "config.yaml").read_text()))
        words = {"city": ["city=files"], "run": ["city=folder"]}.get(stored, [])
        words += ["experiment=best"] * ((release, stored) == (LATEST, "run"))
        words += [f"{k}={json.dumps(v, separators=',:')}" for k, v in config.items() if k != "out"]
    cli(VERB_OF[stored], *words, *where, "out=again")
    assert (workshop / "again/job.json").exists()


@pytest.mark.slow
def test_its_other_keys_and_options_run(cli, workshop):
    synthetic = ["city=synthetic", "city.family=mine.cross", "city.seed=1", "city.tiles=50"]
    custom = ["scorer=custom", "scorer._target_=mine.Tiles", "+scorer.power=3", "scorer.alpha=1"]
    cli("plan", *synthetic, *custom, "refine=search", "refine.rounds=2", "figures=false", "out=a")
    cli("plan", "-m", "city.name=x", "figures=false", "fleet=2", "hydra.sweep.dir=b")
    cli("plan", "experiment=paper_study", *CITY, "jobs=null", "fleet=3", "hydra.run.dir=c")
    cli("evaluate", *synthetic, "allocation=a/areas.csv", "figures=false", "seed=1", "out=d")
    assert len(list(workshop.glob("[a-d]/**/summary.json"))) == 4
    train = ["train", "labels=stored/labels", "trainer.max_epochs=1"]
    cli(*train, "network=custom", "network._target_=mine.Network", "out=e")
    cli(*train, "features.extra=[mine.crowding]", "network.transit=false", "loss=search", "out=f")
    cli(*train, "features=plain", "network.rounds=0", "out=g")
    tiny = ["dataset.train_synthetic=1", "dataset.train_cities=[]", "dataset.max_tiles=120"]
    cli("label", "dataset=dagger", "dataset.model=f/model.safetensors", *tiny, "out=h")
    for verb, groups in OPTIONS.items():
        for group, names in groups.items():
            for name in names.split():
                assert cli(verb, f"{group}={name}", "--cfg", "job").out
