"""Work on all of a job's cores gives what one core gives."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import joblib
import numpy as np
import psutil
import pytest

import learn
from accesseq import AccesseqError, AccesseqWarning, SettingError
from accesseq.errors import warn
from accesseq.support import cores
from accesseq.support.cores import in_processes, job_cores
from learn import model_file
from tests.conftest import PROGRAM
from tests.learning.conftest import SMALL, TINY


@pytest.fixture(autouse=True)
def eager(monkeypatch):
    monkeypatch.setattr(cores, "_WORTH_PROCESSES_S", 0)


@pytest.mark.parametrize(
    ("variables", "share"),
    [
        ({}, 16),
        ({"SLURM_CPUS_PER_TASK": "3", "SLURM_CPUS_ON_NODE": "12"}, 3),
        ({"SLURM_CPUS_ON_NODE": "2"}, 2),
        ({"SUBMITIT_EXECUTOR": "local"}, 1),
        ({"NUMBA_NUM_THREADS": "4"}, 4),
    ],
)
def test_a_job_keeps_to_its_share(monkeypatch, variables, share):
    monkeypatch.setattr(os, "environ", variables)
    monkeypatch.setattr(joblib, "cpu_count", lambda: 16)
    assert job_cores() == share


@pytest.mark.slow
def test_the_jobs_of_a_joblib_sweep_share_the_cores(monkeypatch):
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    shares = joblib.Parallel(2)(joblib.delayed(job_cores)() for _ in range(2))
    assert shares == [max(1, joblib.cpu_count() // 2)] * 2


@pytest.mark.parametrize("forks", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_results_come_in_order_with_their_warnings_and_errors(monkeypatch, forks):
    monkeypatch.setattr(cores, "_FORKS", forks)

    def work(number):
        if number == 3:
            warn("three is odd")
        if number == 9:
            raise SettingError("nine is too many")
        return number**2, os.getpid(), job_cores()

    with pytest.warns(AccesseqWarning, match="three is odd"):
        squares, processes, shares = zip(*in_processes(work, range(6), 2), strict=True)
    assert squares == (0, 1, 4, 9, 16, 25)
    assert os.getpid() not in processes[1:] and set(shares[1:]) == {1}
    with pytest.raises(SettingError, match="nine"):
        list(in_processes(work, range(5, 12), 2))


def test_a_killed_worker_is_named():
    with pytest.raises(AccesseqError, match="want of memory"):
        list(in_processes(lambda n: n and os.kill(os.getpid(), signal.SIGKILL), range(3), 2))


@pytest.mark.slow
def test_workers_end_with_a_killed_parent():
    program = (
        "import time; from accesseq.support.cores import in_processes;"
        "list(in_processes(time.sleep, [0.3, 99, 99], 2))"
    )
    parent = psutil.Process(subprocess.Popen([sys.executable, "-c", program]).pid)
    while len(workers := parent.children()) < 2:
        assert parent.status() != psutil.STATUS_ZOMBIE
        time.sleep(0.05)
    parent.kill()
    for _ in range(300):
        if not any(w.is_running() and w.status() != psutil.STATUS_ZOMBIE for w in workers):
            return
        time.sleep(0.1)
    pytest.fail("the workers live on")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="asks GNU's OpenMP")
def test_torchs_threads_do_not_spin_while_they_wait(here, monkeypatch):
    monkeypatch.setenv("OMP_DISPLAY_ENV", "verbose")
    monkeypatch.delenv("OMP_WAIT_POLICY", raising=False)
    words = ["plan", "scorer=learned", "scorer.model=missing"]
    shown = subprocess.run([*PROGRAM, *words], capture_output=True, text=True).stderr
    assert set(re.findall(r"GOMP_SPINCOUNT = '(\d+)'", shown)) == {"0"}


def test_labels_features_and_validation_do_not_depend_on_the_workers(tmp_path):
    dataset = learn.InstanceGenerator(
        **vars(TINY) | {"train_synthetic": 3, "validation_synthetic": 3}
    )
    one, two = (learn.label(dataset, tmp_path / str(n), workers=n) for n in (1, 2))
    for alone, together in zip(map(np.load, one), map(np.load, two), strict=True):
        assert all(np.array_equal(alone[name], together[name]) for name in alone)
    models = [
        learn.train(
            tmp_path / "1",
            tmp_path / f"m{n}",
            network=SMALL,
            trainer={"max_epochs": 1, "workers": n},
        )
        for n in (1, 2)
    ]
    first, second = (model_file.load(model)[1].state_dict() for model in models)
    assert all(first[name].equal(second[name]) for name in first)
    assert model_file.read_about(models[0]) == model_file.read_about(models[1])
    with pytest.raises(SettingError, match="workers=0"):
        learn.label(dataset, tmp_path / "none", workers=0)


@pytest.mark.long
def test_the_run_that_compiles_gives_the_same_bits_as_later_ones(here, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(here / "kernels"))
    keys = ["dataset.train_synthetic=2", "dataset.validation_synthetic=1", "dataset.max_tiles=110"]
    for out in ("first", "later"):
        subprocess.run([*PROGRAM, "label", *keys, f"out={out}"], check=True)
    files = sorted(Path("first").glob("*.npz"))
    assert len(files) == 3
    for file in files:
        first, later = (np.load(Path(out, file.name))["curves.gains"] for out in ("first", "later"))
        np.testing.assert_array_equal(first, later)
