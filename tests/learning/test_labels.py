"""Labels: what they hold, how they are made, and which cities stay out."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from torch_geometric.data import Dataset
from torch_geometric.loader import DataLoader

import learn
from accesseq import SettingError, Settings
from accesseq.inputs.catalogue import catalogue
from accesseq.support.options import packaged
from accesseq.support.targets import instantiate
from accesseq.synthetic.families import FAMILIES
from learn.data import label_file
from learn.data.instances import FIRST_SYNTHETIC_SEED
from tests.learning.conftest import LATEST, RELEASED, SHIPPED, TINY, metadata

TEST_CITIES = {name for name, entry in catalogue().items() if entry["split"] == "test"}


def test_labels_hold_a_plan_and_exact_curves_in_it(labels):
    seen = set()
    for found in map(label_file.load, label_file.find(labels)):
        evaluator, curves = found.evaluator(), found.curves
        seen.add((found.settings.areas, found.city.tile_km, found.about["objective"]))
        assert found.best.sum() <= found.about["fleet"] and found.about[
            "best_gain"
        ] == evaluator.gains(found.best, repair=True)
        exact = evaluator.curves(found.best, counts=curves.bus_counts, to_the_end=False)
        np.testing.assert_allclose(curves.gains, exact.gains, rtol=1e-5, atol=1e-12)
    assert all(len(set(values)) > 1 for values in zip(*seen, strict=True))


def test_labels_of_every_format_open_as_a_pyg_dataset(labels):
    for folder, count in ((labels, 6), (RELEASED / "labels", 2), (LATEST / "labels", 2)):
        dataset = learn.GraphDataset(folder, "train")
        (batch,) = DataLoader(dataset, batch_size=8)
        assert isinstance(dataset, Dataset) and len(dataset) == batch.num_graphs == count
        graph = dataset[0]
        assert graph.validate() and graph["tile"].pos.shape == (len(graph["tile"].y), 2)
        for kind in ("tile", "area", "hub"):
            assert graph[kind].x.shape[1] == len(set(graph[kind].feature_names))
        assert graph["tile"].y.max() > 0 and len(graph["area"].y) == len(graph["area"].x)


def test_a_value_that_the_user_set_is_not_varied_even_if_it_is_the_default(cli):
    few = ["dataset.train_synthetic=5", "dataset.validation_synthetic=0", "dataset.min_tiles=40"]
    chosen = ["objective=atkinson", "areas.tiles=6", "drt.speed_kmh=25", "accessibility=inverse"]
    cli("label", *few, "dataset.max_tiles=50", *chosen, "demand.transit_share=0.124", "out=labels")
    for found in map(label_file.load, label_file.find("labels")):
        rules = found.settings
        assert (found.about["objective"], rules.areas, rules.drt.speed_kmh) == (
            "atkinson",
            Settings().areas,
            25,
        )
        assert (rules.accessibility.kind, rules.demand.transit_share) == ("inverse", 0.124)


def test_shards_add_up_and_a_stopped_run_resumes(labels, cli, here):
    tiny = [
        f"dataset.{key}={getattr(TINY, key)}"
        for key in (
            "train_synthetic",
            "validation_synthetic",
            "min_tiles",
            "max_tiles",
            "states",
            "search_rounds",
        )
    ]
    cli("label", "-m", *tiny, "shard=0,1,2", "shards=3", "out=parts")
    first, *others = label_file.find("parts")
    stamps = [path.stat().st_mtime_ns for path in others]
    first.unlink()
    cli("label", "-m", *tiny, "shard=0,1,2", "shards=3", "out=parts")
    assert [path.stat().st_mtime_ns for path in others] == stamps
    for part, whole in zip(label_file.find("parts"), label_file.find(labels), strict=True):
        np.testing.assert_array_equal(label_file.load(part).best, label_file.load(whole).best)
    with pytest.raises(SettingError, match="other settings"):
        learn.label(replace(TINY, states=2), labels)


def test_test_cities_never_enter_training_or_model_choice(labels, tmp_path):
    assert len(TEST_CITIES) == 12
    names, families = ("full", "towns", "large", "doors"), {*FAMILIES, "town"}
    full, towns, *others = (instantiate(packaged("dataset", name), "dataset") for name in names)
    cases = [case for dataset in (full, towns, *others) for case in dataset.cases(seed=0)]
    assert {case.source for case in cases if not case.real} == families
    trains, validates = (
        {case.source for case in cases if case.real and case.split == split}
        for split in ("train", "validation")
    )
    assert {catalogue()[name]["split"] for name in trains} == {"train"}
    assert not validates & {*trains, *TEST_CITIES}
    assert (
        int(full.draw(full.cases(0)[0], Settings())[0].name.rpartition("-")[2])
        >= FIRST_SYNTHETIC_SEED
    )
    about = json.loads(metadata(SHIPPED)["about"])
    assert set(about["train_sources"]) == {*families, *towns.train_cities}
    assert set(about["validation_sources"]) == {*families, *towns.validation_cities}

    for name in (*TEST_CITIES, "study/montreal"):
        for key in ("train_cities", "validation_cities"):
            with pytest.raises(SettingError, match="is a test city"):
                learn.InstanceGenerator(**{key: [name]})
    smuggled = label_file.load(label_file.find(shutil.copytree(labels, tmp_path / "labels"))[0])
    smuggled.about.update(source="paris", real=True)
    label_file.save(smuggled, tmp_path / "labels/extra.npz")
    with pytest.raises(SettingError, match="paris is a test city"):
        learn.train(tmp_path / "labels", tmp_path / "model")


def test_labelling_needs_no_cache_that_can_be_written(here, monkeypatch):
    (here / "file").touch()
    monkeypatch.setenv("ACCESSEQ_CACHE", str(here / "file/cache"))
    one = replace(TINY, train_synthetic=1, validation_synthetic=0, search_rounds=0)
    assert learn.label(one, "labels")[0].is_file()


def test_fleet_factor_changes_the_fleets_and_nothing_else():
    few = replace(TINY, fleet_factor=0.4)
    for case in TINY.cases(0)[:3]:
        usual, small = (own.draw(case, Settings()) for own in (TINY, few))
        assert small[2] == round(0.4 * usual[2]) and small[1::2] == usual[1::2]
