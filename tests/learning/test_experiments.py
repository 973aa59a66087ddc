"""The ready experiments of `train`."""

import pandas as pd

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
