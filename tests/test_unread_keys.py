"""No setting passes in silence."""

import pytest

from tests.test_cli import EXAMPLE, TOWN, summary


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["plan", "scorer.model=m.safetensors"], "Add scorer=learned"),
        (["plan", "scorer=packed", "scorer.alpha=2"], "Add scorer=paper"),
        (["plan", "refine.rounds=20"], "Add refine=search"),
        (["plan", "scorer=packed", "step=3"], "says how many buses"),
        (["plan", "objective=mean"], "Add scorer=checked"),
        (["plan", "demand.window.start='08:00'"], "Add city=files"),
        (
            ["evaluate", f"allocation={EXAMPLE / 'allocation.csv'}", "scorer=packed"],
            "makes no plan",
        ),
        (["plan", "-m", "scorer=paper,packed", "scorer.device=cpu"], "Add scorer=learned"),
    ],
)
def test_a_key_that_no_job_reads_names_the_key_to_add(cli, words, advice):
    assert cli(*words, *TOWN).err.count(advice) == 1


def test_a_key_that_some_job_reads_passes(cli):
    words = ["scorer=paper,packed", "refine=none,search", "scorer.alpha=1", "refine.rounds=1"]
    assert "no effect" not in cli("plan", "-m", *words, *TOWN, "fleet=4").err


@pytest.mark.parametrize("scorer", ["estimated", "checked", "guided"])
def test_the_summary_names_the_scorer_that_ran(cli, here, scorer):
    cli("plan", *TOWN, f"scorer={scorer}", "out=run")
    assert summary(here / "run")["scorer"] == scorer
