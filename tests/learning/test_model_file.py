"""What a model file may name, and when it is refused."""

import json
import sys

import pytest
from safetensors.torch import load_file, save_file

import accesseq
import learn
from accesseq import InputError
from tests.learning.conftest import RELEASED, SHIPPED, metadata


def with_network(folder, **changes):
    stored = metadata(SHIPPED)
    network = json.dumps(json.loads(stored["network"]) | changes)
    save_file(load_file(SHIPPED), folder / "m.safetensors", stored | {"network": network})
    return folder / "m.safetensors"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"_target_": "this.Network"}, "names the module this"),
        ({"_target_": "__main__.Network"}, "names the module __main__"),
        ({"_target_": "accesseq.__main__.program"}, "__main__"),
        ({"layer": "this.Layer"}, "names the module this"),
        ({"_target_": "learn.StockNetwork", "model": "os.system"}, "names the module os"),
        ({"width": {"_target_": "os.getcwd"}}, "names the module os"),
        (
            {"width": [{"_target_": "learn.generation.locate", "target": "this.s", "key": ""}]},
            "would call",
        ),
        ({"width": {"_target_": "numpy.zeros", "shape": 1}}, "would call numpy.zeros"),
    ],
)
def test_a_model_may_not_name_just_anything(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        learn.LearnedScorer(with_network(tmp_path, **changes))
    assert "this" not in sys.modules


def test_a_foreign_module_is_named_before_it_runs(cli, here):
    code = (
        "import sys, learn\nprint('running', file=sys.stderr)\nclass Net(learn.ScoreNetwork): pass"
    )
    (here / "mine.py").write_text(code)
    model = with_network(here, _target_="mine.Net")
    said = cli("plan", "scorer=learned", f"scorer.model={model}", "fleet=5", "figures=false").err
    assert said.index("import the module mine") < said.index("running")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            lambda m: m | {"features": m["features"].replace("hub", "moonlight")},
            "no feature 'moonlight'",
        ),
        (
            lambda m: m | {"features": m["features"].replace('"hub": 2, ', "")},
            "do not match.*features",
        ),
        (
            lambda m: (
                m
                | {
                    "features": m["features"]
                    .replace('"hub": 2', '"hub": 3')
                    .replace('"people": 4', '"people": 3')
                }
            ),
            "feature people, hub",
        ),
        (lambda m: m | {"network": '{"_target_": "learn.train"}'}, "no torch.nn.Module"),
        (lambda m: m | {"format": "5"}, "format '5'"),
        (lambda m: {}, "lists no features"),
    ],
)
def test_a_model_that_does_not_fit_is_refused_by_name(tmp_path, change, words):
    model = RELEASED / "model/model.safetensors"
    save_file(load_file(model), tmp_path / "m.safetensors", change(metadata(model)))
    with pytest.raises(InputError, match=words):
        accesseq.plan("demo", fleet=1, scorer=learn.LearnedScorer(tmp_path / "m.safetensors"))
