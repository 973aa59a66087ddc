import os
import re
import socket
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from accesseq import Files, load_city
from accesseq.cli.main import main
from accesseq.support.storage import cache_folder
from tests import feeds

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
PROGRAM = [sys.executable, "-m", "accesseq"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# One thread for each test process. torch reads this as the tests are collected.
os.environ.update(OMP_NUM_THREADS="1", NUMBA_NUM_THREADS="1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Whole commands, the browser and trainings are slow, and real cities are long."""
    for item in items:
        if "shared" in item.fixturenames:
            item.add_marker("long")
        elif {"cli", "browser", "labels"} & set(item.fixturenames):
            item.add_marker("slow")


@pytest.fixture(scope="session", autouse=True)
def isolated(tmp_path_factory):
    """A cache of our own, and no network but loopback."""
    resolve = socket.getaddrinfo

    def loopback_only(host, *rest, **options):
        if host not in ("127.0.0.1", "localhost", "::1", None):
            raise socket.gaierror(f"tests may not reach {host}")
        return resolve(host, *rest, **options)

    with pytest.MonkeyPatch.context() as patch:
        # Processes that tests start share the machine code that this one compiled.
        patch.setenv("NUMBA_CACHE_DIR", os.environ.get("NUMBA_CACHE_DIR") or str(cache_folder()))
        patch.setenv("ACCESSEQ_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("no_proxy", "*")
        patch.delenv("ACCESSEQ_DATA", raising=False)
        patch.setattr(socket, "getaddrinfo", loopback_only)
        yield


@pytest.fixture
def shared(monkeypatch):
    if not SHARED.is_dir():
        pytest.skip("needs the reference data in ../shared, which is not ours to ship")
    monkeypatch.setenv("ACCESSEQ_DATA", f"{SHARED}/cities{os.pathsep}{SHARED}/streets")
    return SHARED


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [p for p in sys.path if "pytest-" not in p])
    yield tmp_path
    sys.modules.pop("mine", None)


@pytest.fixture
def build(tmp_path):
    """A city from feeds, given as tables or paths, and the invented residents."""
    feeds.people().to_csv(tmp_path / "people.csv", index=False)

    def built(*tables, **options):
        paths = [
            t if not isinstance(t, dict) else feeds.write_zip(t, tmp_path / f"{n}.zip")
            for n, t in enumerate(tables)
        ]
        return load_city(
            Files(gtfs=paths, population=tmp_path / "people.csv", **{"date": feeds.DATE} | options)
        )

    return built


@pytest.fixture
def count_calls(monkeypatch):
    """Watch a module's function. Gives the list to which each call's arguments are added."""

    def watch(module, name):
        calls, function = [], getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, **k: calls.append(a) or function(*a, **k))
        return calls

    return watch


@dataclass
class Said:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(here, capsys):
    def run(*words, ok=True):
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()  # whichever test runs first would compile
        said = Said(status, out, re.sub(r"^Compiling the model.*\n", "", err, flags=re.M))
        assert (status == 0) == ok, said
        return said

    return run


def in_new_process(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files_below(folder):
    return sorted(os.path.relpath(p, folder) for p in Path(folder).rglob("*") if p.is_file())
