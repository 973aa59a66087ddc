"""The wheel holds all that the program needs."""

import os
import shutil
import sys
import zipfile

import pytest

from tests.conftest import ROOT, in_new_process


@pytest.mark.slow
def test_the_shipped_model_loads_from_an_installed_wheel(here):
    skipped = shutil.ignore_patterns(
        ".*", "__pycache__", "*.egg-info", "build", "outputs", "multirun"
    )
    source = shutil.copytree(ROOT, here / "source", ignore=skipped)
    in_new_process(
        sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", here, source
    )
    (wheel,) = here.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
        assert archive.getinfo("accesseq/data/model.safetensors").file_size < 5e6
    for folder, prefix in {
        "accesseq": "",
        "learn": "",
        "conf": "accesseq/",
        "data": "accesseq/",
    }.items():
        files = (path for path in (source / folder).rglob("*") if path.is_file())
        assert {prefix + path.relative_to(source).as_posix() for path in files} <= names
    assert {name.partition("/")[0] for name in names if ".dist-info" not in name} == {
        "accesseq",
        "learn",
    }

    in_new_process(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--target",
        here / "site",
        wheel,
    )
    (here / "empty").mkdir()
    code = (
        "import learn; from accesseq.cli.main import main\n"
        "main(['plan', 'city=lisbon', '--cfg', 'job']); print(learn.LearnedScorer().path)"
    )
    said = in_new_process(
        sys.executable, "-c", code, cwd="empty", env=os.environ | {"PYTHONPATH": str(here / "site")}
    )
    assert "gtfs_metro.zip" in said and said.endswith(
        f"{here}/site/accesseq/data/model.safetensors\n"
    )
