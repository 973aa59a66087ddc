"""The ready experiments of `train`."""

import numpy as np
import pandas as pd
import pytest

import learn
from learn import model_file
from tests.learning.conftest import SMALL_KEYS


def test_quality_is_drawn_against_the_number_of_labels(cli, here, labels):
    words = [f"labels={labels}", *SMALL_KEYS, "trainer.max_epochs=1", "out=a"]
    cli("train", "experiment=label_curve", "label_share=0.34,1.0", "seed=0", *words)
    assert sorted(pd.read_csv("a/comparison/runs.csv")["training_cases"]) == [2, 6]
    assert "Training cases" in (here / "a/comparison/report.html").read_text("utf-8")


def test_what_is_left_out_is_not_trained_on_and_is_planned(cli, here, labels):
    words = [f"labels={labels}", *SMALL_KEYS, "trainer.max_epochs=1"]
    cli("train", "experiment=leave_one_out", "leave_out=grid", *words, "out=a")
    (row,) = pd.read_csv("a/comparison/runs.csv").to_dict("records")
    about = model_file.read_about(next(here.rglob("model.safetensors")))
    assert row["training_cases"] == 5 and "grid" not in about["train_sources"]
    assert 0 <= row["left_out_quality"] != row["validation_quality"]
    assert "radial" in cli("train", "leave_out=paris", *words, "out=b", ok=False).err
    assert "run it with train" in cli("plan", "experiment=label_curve", ok=False).err


def test_the_seeds_of_one_recipe_are_one_method_and_rivals_obey_tiles_only(cli, here, labels):
    def trained(name, seed, rate):
        how = {"max_epochs": 1, "learning_rate": rate, "workers": 1}
        network = {"_target_": "learn.StockNetwork", "width": 8}
        learn.train(labels, f"models/{name}{seed}", network=network, trainer=how, seed=seed)

    trained("a", 0, 0.01), trained("a", 1, 0.01), trained("b", 0, 0.02)
    few = ["judge", "cases=[radial,grid]", "designs=paper", "tiles_only=true"]
    cli(*few, "rivals=[models]", "out=rivals")
    models = "scorer.model=models/a0,models/a1,models/b0"
    cli(*few, "-m", "scorer=learned", models, "rivals=[]", "out=own")
    tables = []
    for runs, pooled in (("rivals", "models/a*, tiles only"), ("own", "model=models/a*")):
        cli("compare", f"runs={runs}", f"out={runs}-compared")
        table = pd.read_csv(f"{runs}-compared/runs.csv").query("method.str.contains('models')")
        tables.append(table.sort_values("seeds")[["quality", "seeds", "worst_seed", "best_seed"]])
        assert table.query("seeds == 2")["method"].item().endswith(pooled) and len(table) == 2
    np.testing.assert_allclose(*tables)
    quality, _, worst, best = tables[0].iloc[1]
    assert worst < best and quality == pytest.approx((worst * best) ** 0.5)
