import json
import subprocess

import pandas as pd
import pytest

from accesseq.cli import launch, verbs
from tests import feeds
from tests.conftest import PROGRAM, in_new_process
from tests.test_cli import EXAMPLE, TOWN

SWEEP = ["plan", "-m", *TOWN, "scorer=random,lookahead", "seed=0,1", "fleet=8"]


def outcomes(root):
    return {file.parent.name: file.read_text() for file in root.glob("*/tiles.csv")}


@pytest.mark.parametrize(
    "launcher",
    [
        ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"],
        pytest.param(["hydra/launcher=submitit_local"], marks=pytest.mark.long),
    ],
)
@pytest.mark.slow
def test_parallel_results_equal_serial_ones(cli, here, launcher):
    cli(*SWEEP, "out=serial")
    in_new_process(*PROGRAM, *SWEEP, *launcher, "out=parallel")
    assert (
        outcomes(here / "parallel") == outcomes(here / "serial")
        and len(outcomes(here / "serial")) == 4
    )
    record = json.loads((here / "parallel/scorer=random,seed=1/job.json").read_text())
    assert record["seed"] == 1 and record["version"] and len(record["inputs"]["city"]) == 64


@pytest.mark.long
def test_a_killed_sweep_resumes_without_redoing_jobs(cli, here):
    (here / "mine.py").write_text(
        "import os, pathlib\nclass Scorer:\n    def score_tiles(self, state):\n"
        "        if state.fleet == 3 and pathlib.Path('deadly').exists(): os.kill(os.getpid(), 9)\n"
        "        return state.population\n"
    )
    words = [
        "plan",
        "-m",
        *TOWN,
        "scorer=custom",
        "scorer._target_=mine.Scorer",
        "fleet=1,2,3,4",
        "out=sweep",
    ]
    (here / "deadly").touch()
    assert subprocess.run([*PROGRAM, *words]).returncode == -9
    finished = {file: file.stat().st_mtime_ns for file in here.glob("sweep/*/summary.json")}
    (here / "deadly").unlink()
    assert "4 jobs in sweep; 2 already done" in cli(*words).out
    assert len(outcomes(here / "sweep")) == 4 and all(
        file.stat().st_mtime_ns == then for file, then in finished.items()
    )


def test_a_sweep_can_be_widened(cli):
    cli("plan", "-m", *TOWN, "fleet=2,3", "out=sweep")
    said = cli("plan", "-m", *TOWN, "fleet=2,3", "scorer=paper,random", "out=sweep")
    assert "4 jobs in sweep; 2 already done" in said.out


def test_a_failed_job_neither_hides_nor_loses_the_others(cli, here):
    said = cli("plan", "-m", *TOWN, "fleet=2,-1,3", "out=sweep", ok=False)
    assert "1 of 3 jobs failed" in said.err and set(outcomes(here / "sweep")) == {
        "fleet=2",
        "fleet=3",
    }
    cli("compare", "runs=sweep", "out=both")
    assert "fleet=-1" in (here / "both/report.html").read_text("utf-8")


@pytest.mark.long
def test_compare_keeps_apart_what_differs_in_more_than_the_seed(cli, here):
    cli("plan", "-m", *TOWN, "scorer.alpha=1,2", "fleet=4,8", "out=runs/a")
    cli("plan", "-m", *TOWN, "scorer=random", "seed=0,1", "fleet=8", "out=runs/b")
    cli("evaluate", *TOWN, f"allocation={EXAMPLE / 'allocation.csv'}", "out=runs/c")
    (here / "runs/torn").mkdir()
    (here / "runs/torn/summary.json").write_text("{")
    assert "torn" in cli("compare", "runs=runs", "out=all").err
    table = pd.read_csv("all/runs.csv")
    assert table["method"].value_counts().to_dict() == {
        "paper alpha=1": 2,
        "paper alpha=2": 2,
        "random": 2,
        "given": 1,
    }
    expected = 100 * (1 - table["atkinson_after"] / table["atkinson_before"])
    assert table["atkinson_improvement_percent"].tolist() == pytest.approx(expected.tolist())


def test_the_other_verbs_sweep_too(cli, here):
    cli("city", "-m", "city=synthetic", "city.tiles=30", "city.seed=range(2)", "out=cities")
    cli(
        "evaluate",
        "-m",
        *TOWN,
        f"allocation={EXAMPLE / 'allocation.csv'}",
        "demand=peak,off_peak",
        "out=runs",
    )
    cli("compare", "-m", "runs=runs/demand=peak,runs", "out=compared")
    assert [
        len(list(here.glob(f"{name}/*/job.json"))) for name in ("cities", "runs", "compared")
    ] == [2, 2, 2]


@pytest.mark.parametrize(
    ("name", "words", "count"),
    [("paper_study", [], 56), ("scores", ["city=demo"], 10), ("day", [], 2)],
)
@pytest.mark.slow
def test_an_experiment_lists_its_jobs(cli, here, monkeypatch, name, words, count):
    def sketch(job, _):
        (job.out / "config").write_text(str(job.config))
        return "ran"

    monkeypatch.setitem(verbs.RUN, "plan", sketch)
    monkeypatch.setattr(verbs, "objective", lambda job: 0.0)
    monkeypatch.setattr(launch, "_compare", lambda *_: "")
    cli("plan", f"experiment={name}", *words, "out=jobs")
    assert len({file.read_text() for file in here.glob("jobs/*/config")}) == count


@pytest.mark.long
def test_paper_study_gives_the_table_and_figures(cli, here):
    cli("plan", "experiment=paper_study", *TOWN, "fleet=20,40", "seed=0", "out=study")
    assert len(pd.read_csv("study/comparison/indices.csv")) == 3 * 8
    drawn = {
        file.stem.partition("-")[2].partition("-")[2]
        for file in here.glob("study/comparison/figures/*.png")
    }
    assert drawn == {
        "scenarios",
        "atkinson-fleet",
        "mean-fleet",
        "bottom_decile-fleet",
        "time",
        "tiles",
        "residents",
        "maps",
    }


@pytest.mark.long
def test_scores_runs_every_scorer(cli):
    cli("plan", "experiment=scores", *TOWN, "refine.rounds=3", "seed=0", "out=scores")
    assert pd.read_csv("scores/comparison/runs.csv")["method"].nunique() == 8


def test_day_has_a_timetable_and_a_trip_rate_for_each_period(cli, here):
    feed = feeds.metro()
    feeds.add_line(feed, "A", 20, hours=(10, 14))
    feeds.people().to_csv("people.csv", index=False)
    feeds.write_zip(feed, "feed.zip")
    cli(
        "plan",
        "experiment=day",
        "city=files",
        "city.gtfs=feed.zip",
        "city.population.path=people.csv",
        "figures=false",
        "out=day",
    )
    for period, headway_min, rate in (("peak", 6, 0.16), ("off_peak", 20, 0.049)):
        assert (
            pd.read_csv(f"day/demand={period}/city/lines.csv")["headway_min"].min() == headway_min
        )
        assert (
            json.loads((here / f"day/demand={period}/summary.json").read_text())["settings"][
                "demand"
            ]["trip_rate"]
            == rate
        )
