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
SECOND = RELEASED / "e8aa8cd"
THIRD = RELEASED / "6b4af41"
FOURTH = RELEASED / "ad86dfd"
CITY = ["city=folder", f"city.path={STORED / 'city'}", "figures=false"]
VERB_OF = {"city": "city", "run": "plan", "labels": "label", "model": "train"}
OPTIONS = {
    "plan": {
        "city": "demo synthetic folder files alicante barcelona budapest buenos_aires cairo "
        "chicago_metra helsinki lisbon los_angeles madrid mexico_city montreal montreal_exo naples "
        "new_york paris porto riga san_francisco_bart valencia milan porto_streets porto_alegre "
        "aranda_de_duero carbonia castres jesi kuopio namsos oristano rovigo south_lake_tahoe "
        "sroda_wielkopolska steinkjer wejherowo",
        "demand": "peak off_peak observed",
        "scorer": "paper random lookahead learned guided custom packed estimated checked",
        "refine": "none search",
        "experiment": "paper paper_study scores day best service town",
        "accessibility": "inverse within",
    },
    "label": {"dataset": "small full dagger city towns"},
    "train": {
        "network": "graph mlp custom curves default pyg",
        "optimizer": "adamw custom sgd soap",
        "logger": "csv custom tensorboard",
        "callbacks": "default none",
        "features": "full plain default",
        "loss": "both lookahead search default custom",
        "experiment": "label_curve leave_one_out",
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


PLANNED_BY = {
    STORED: ["fleet=20", "scorer=lookahead"],
    SECOND: ["fleet=12", "experiment=best", "drt.cost_per_bus_h=60"],
    THIRD: [
        *("experiment=service", "demand=peak", "keep=example/zones.geojson", "budget=3600000"),
        *("drt.cost_per_bus_h=60", "drt.hours_per_year=4000"),
    ],
    FOURTH: [
        *("experiment=town", "fleet=4", "routes.frequency={1:0.5}"),
        *("drt.cost_per_bus_h=60", "drt.hours_per_year=4000"),
    ],
}
OF_THE_PLANNER = {"area", "still_served", "kept", "score"}  # what evaluate cannot give


def by_name(folder):
    return folder.name


@pytest.mark.parametrize("release", PLANNED_BY, ids=by_name)
def test_a_stored_plan_evaluates_to_its_stored_figures(cli, workshop, release):
    config, then = (
        flattened(yaml.safe_load((release / "run" / name).read_text("utf-8")))
        for name in ("config.yaml", "summary.json")
    )
    model = ("walk_kmh", "areas.", "drt.", "measures.", "demand.", "accessibility.", "objective")
    model += ("waits", "routes.frequency")
    words = [
        f"{k}={json.dumps(v, separators=',:')}" for k, v in config.items() if k.startswith(model)
    ]
    words += ["city=folder", f"city.path={release / 'run/city'}", "figures=false"]
    for file in ("areas.csv", "plan.geojson")[: 1 + (release != STORED)]:
        cli("evaluate", *words, f"allocation={release / 'run' / file}", f"out={file}")
        now = flattened(summary(workshop / file))
        for key in (k for k in then if k.startswith(("before", "after", "settings", "costs"))):
            assert now[key] == then[key] or now[key] == pytest.approx(then[key], rel=1e-6), key
    for name in ("areas", "tiles", "city/tiles", "city/stops", "city/lines"):
        old, new = (
            pd.read_csv(f / f"{name}.csv") for f in (release / "run", workshop / "areas.csv")
        )
        columns = [column for column in old if column not in OF_THE_PLANNER]
        pd.testing.assert_frame_equal(new[columns], old[columns], rtol=1e-5, check_dtype=False)


@pytest.mark.parametrize("release", PLANNED_BY, ids=by_name)
def test_a_stored_city_gets_a_plan_no_worse_in_the_stored_form(cli, workshop, release):
    old, new = shutil.copytree(release / "run", workshop / "runs/old"), workshop / "runs/new"
    city = ["city=folder", f"city.path={release / 'city'}", "figures=false"]
    cli("plan", *city, *PLANNED_BY[release], f"out={new}")
    then, now = flattened(summary(old)), flattened(summary(new))
    # The routes that get the same money are a finding, and no part of the form.
    form = {key for key in then if not key.startswith("same_money.factors.")}
    assert form <= set(now) and set(files_below(old)) <= set(files_below(new))
    for key in (key for key in then if key.startswith(("before", "settings", "fleet"))):
        assert now[key] == then[key] or now[key] == pytest.approx(then[key], rel=1e-6), key
    after = f"after.{then['objective']}"
    assert now[after] <= then[after] * (1 + 1e-6)
    for name in ("areas.csv", "tiles.csv", "steps.csv"):
        assert set(pd.read_csv(old / name)) <= set(pd.read_csv(new / name))
    for name in ("job.json", "city/city.json"):
        assert set(json.loads((old / name).read_bytes())) <= set(
            json.loads((new / name).read_bytes())
        )
    cli("compare", "runs=runs", "detail=true", "out=compared")
    table = pd.read_csv("compared/runs.csv").set_index("run")
    assert table[f"{then['objective']}_after"]["old"] == pytest.approx(then[after])
    assert table["method"].nunique() == 1


@pytest.mark.parametrize(
    ("model", "learned", "guided"),
    [
        ("911a1be/model", 0.0306465, 0.0294859),
        ("e8aa8cd/model", 0.01263247, 0.01247340),
        ("6b4af41/model", 0.02586863, 0.01641420),
        ("6b4af41/stock", 0.01976025, 0.01601103),
        ("ad86dfd/model", 0.02524219, 0.01595431),
    ],
)
def test_a_stored_model_plans_no_worse_than_it_did(cli, model, learned, guided):
    model, how = RELEASED / model, {"fleet": 12}
    if model.parent == STORED:
        how["fleet"] = 20
    elif model.parent == SECOND:
        free = accesseq.Areas(tiles=[2, 4, 6], hubs=4)
        how["settings"] = accesseq.Settings(areas=free, drt=accesseq.Drt(min_headway_min=3.0))
    for kind, atkinson in ((learn.LearnedScorer, learned), (learn.GuidedScorer, guided)):
        result = accesseq.plan(model.parent / "city", scorer=kind(model), **how)
        assert result.after["atkinson"] <= atkinson * (1 + 1e-3)
    assert "Trainings compared" in cli("compare", f"runs={model}").out


def test_a_stored_judging_is_compared_and_its_config_runs(cli, here):
    shutil.copytree(FOURTH / "model", "model")
    shutil.copytree(FOURTH / "judged", "runs/then")
    cli("judge", "--config-dir", "runs/then", "--config-name", "config", "out=runs/now")
    then, now = (pd.read_csv(f"runs/{name}/scores.csv") for name in ("then", "now"))
    assert set(then) <= set(now) and now["share"].item() >= then["share"].item() * 0.999
    assert "2 runs of judge compared" in cli("compare", "runs=runs").out


@pytest.mark.slow
@pytest.mark.parametrize("release", [SECOND, THIRD, FOURTH], ids=by_name)
def test_a_program_with_all_that_a_manual_offered_runs(here, release):
    shutil.copytree(ROOT / "data/example", "example")
    shutil.copytree(release, "stored")
    shutil.copytree(RELEASED / "programs" / release.name, here, dirs_exist_ok=True)
    in_new_process(sys.executable, "program.py")


@pytest.mark.slow
def test_the_second_releases_keys_mean_something_on_the_default_network(cli, here):
    keys = [
        "network.width=8",
        "network.rounds=2",
        "network.layer=SAGEConv",
        "network.transit=false",
    ]
    train = ["train", f"labels={SECOND / 'labels'}", "trainer.max_epochs=1"]
    cli(*train, *keys, "+network.layer_args.aggr=max", "features=full", "out=a")
    layers = learn.LearnedScorer("a").network.worth.layers
    assert [layer.layer.aggr for layer in layers] == ["max"] * 2
    cli(*train, "network=curves", "out=b")
    cli(*train, "network._target_=learn.Network", "out=c")


@pytest.mark.slow
def test_its_labels_train(cli):
    cli("train", f"labels={STORED / 'labels'}", "out=model")
    result = accesseq.plan(STORED / "city", fleet=20, scorer=learn.LearnedScorer("model"))
    assert result.after["atkinson"] < result.before["atkinson"]


@pytest.mark.slow
def test_a_program_with_every_exported_name_runs(workshop):
    in_new_process(sys.executable, shutil.copy(RELEASED / "programs/911a1be/program.py", workshop))


@pytest.mark.parametrize("stored", ["city", "run", "labels", "model"])
@pytest.mark.parametrize("how", ["as a file", pytest.param("key by key", marks=pytest.mark.long)])
@pytest.mark.parametrize("release", PLANNED_BY, ids=by_name)
def test_their_configs_run(cli, workshop, stored, how, release):
    people = pd.read_csv("example/people.csv")  # the later releases' cities have this group
    people.assign(older=people["population"] // 5).to_csv("example/people.csv", index=False)
    people.head(2).drop(columns="population").to_csv("example/clinics.csv", index=False)
    where = {"run": ["city.path=stored/city"], "model": ["labels=stored/labels"]}.get(stored, [])
    if how == "as a file":
        words = ["--config-dir", release / stored, "--config-name", "config"]
    else:
        config = flattened(yaml.safe_load((release / stored / "config.yaml").read_text()))
        words = {"city": ["city=files"], "run": ["city=folder"]}.get(stored, [])
        words += ["experiment=best"] * (release != STORED and stored == "run")
        if stored == "city" and release in (THIRD, FOURTH):
            words += ["+city.groups.older.column=older"]
        if release == FOURTH and stored in ("city", "run"):
            words = [word for word in words if word != "experiment=best"] + ["experiment=town"]
            words += ["+city.destinations.clinic.path=x"] * (stored == "city")
        words += [f"{k}={json.dumps(v, separators=',:')}" for k, v in config.items() if k != "out"]
    cli(VERB_OF[stored], *words, *where, "out=again")
    assert (workshop / "again/job.json").exists()


@pytest.mark.long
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
