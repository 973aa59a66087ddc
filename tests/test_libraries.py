"""The libraries under us: HiGHS, numba's cache, and Python's search for packages."""

import os
import shutil
import sys

import highspy
import pytest

import accesseq
from tests.conftest import ROOT, in_new_process

AFTER_ANOTHER_SOLVE = """
import accesseq, highspy
def solved():
    solver = highspy.Highs()
    solver.silent(), solver.setOptionValue("threads", 4), solver.addVar(0, 1)
    return solver.run() == highspy.HighsStatus.kOk
assert solved()
print(accesseq.plan("demo", fleet=60, scorer="packed").after["atkinson"])
assert solved()
"""
KERNEL = (
    "from accesseq.support.jit import kernel\n{imports}\n@kernel\ndef {name}(): return {value}\n"
)


def test_a_plan_is_the_same_after_a_solve_with_more_threads():
    alone = accesseq.plan("demo", fleet=60, scorer="packed").after["atkinson"]
    assert float(in_new_process(sys.executable, "-c", AFTER_ANOTHER_SOLVE)) == pytest.approx(alone)


def test_a_solvers_failure_is_an_error(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    with pytest.raises(accesseq.AccesseqError, match="HiGHS failed"):
        accesseq.plan("demo", fleet=9, scorer="estimated")


def test_a_kernel_follows_a_change_in_one_that_it_calls(here):
    (here / "own").mkdir()
    outer = KERNEL.format(imports="from own.inner import inner", name="outer", value="inner()")
    (here / "own/outer.py").write_text(outer)
    for value in (1, 22):
        (here / "own/inner.py").write_text(KERNEL.format(imports="", name="inner", value=value))
        code = "from own.outer import outer; print(outer())"
        cache = {"NUMBA_CACHE_DIR": "", "ACCESSEQ_CACHE": str(here / "cache")}
        assert int(in_new_process(sys.executable, "-c", code, env=os.environ | cache)) == value
    assert len(list(here.glob("cache/kernels/*/*/outer*.nbi"))) == 2


def test_kernels_run_where_nothing_can_be_written(here):
    (here / "own").mkdir()
    (here / "own/one.py").write_text(KERNEL.format(imports="", name="one", value=1))
    for blocked in ("own/__pycache__", "home"):  # files, since root may write in any folder
        (here / blocked).touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "ACCESSEQ_CACHE"), str(here / "home"))
    environment = os.environ | nowhere | {"NUMBA_CACHE_DIR": ""}
    code = "from own.one import one; print(one())"
    assert in_new_process(sys.executable, "-c", code, env=environment) == "1\n"


def test_a_python_started_in_a_clone_finds_the_configs_and_the_model(here):
    for folder in ("accesseq", "conf", "data"):
        shutil.copytree(ROOT / folder, here / folder, ignore=shutil.ignore_patterns("__pycache__"))
    code = (
        "import sys\n"  # as after `pip install .`, which leaves no finder for an editable install
        "sys.meta_path[:] = [f for f in sys.meta_path if 'ditable' not in repr(f)]\n"
        "from importlib.resources import files\n"
        "from accesseq.support.options import packaged\n"
        "print(packaged('scorer', 'learned')['_target_'], files('accesseq.data'))"
    )
    assert in_new_process(sys.executable, "-c", code).split() == [
        "learn.LearnedScorer",
        str(here / "data"),
    ]
