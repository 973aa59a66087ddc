"""Downloads, against a server on loopback."""

import hashlib
import os
import socket
import subprocess
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from filelock import FileLock

import accesseq
from accesseq import Files, InputError
from accesseq.inputs import ghs
from accesseq.inputs.catalogue import catalogue, configured_city
from accesseq.inputs.download import obtain
from accesseq.inputs.plane import Plane
from tests import feeds
from tests.conftest import files_below
from tests.test_counts import projected, write_raster

FEED = feeds.zipped(feeds.metro())
SHA256 = hashlib.sha256(FEED).hexdigest()


@pytest.fixture
def server(here, monkeypatch):
    monkeypatch.setenv("ACCESSEQ_CACHE", str(here / "cache"))

    monkeypatch.setattr("accesseq.inputs.download._PAUSES_S", (0, 0))

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            name = self.path[1:]
            running.requests.append(name)
            time.sleep(name == "slow")
            if name in ("stalls", "resets") and len(running.requests) == 1:
                time.sleep(0.5 * (name == "stalls"))
                return
            body = running.files.get(
                name, FEED if name in ("cut", "slow", "busy", "stalls", "resets") else None
            )
            busy = name == "down" or (name == "busy" and running.requests.count(name) < 3)
            self.send_response(503 if busy else 404 if body is None else 200)
            self.send_header("Content-Length", str(len(body or b"")))
            self.end_headers()
            self.wfile.write((body or b"")[: 500 if name == "cut" else None])

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.files = {"good": FEED, "other": FEED + b" ", "page": b"<!DOCTYPE html><p>Sign in"}
        running.files |= {"empty": b"", "refusal": b'<?xml version="1.0"?><Error>Denied</Error>'}
        running.requests, running.url = [], f"http://127.0.0.1:{running.server_port}"
        threading.Thread(target=running.serve_forever, args=(0.02,), daemon=True).start()
        yield running
        running.shutdown()


def test_a_file_is_downloaded_once_and_again_if_it_rots(server):
    path = obtain("town", "feed.zip", f"{server.url}/good", SHA256)
    assert (
        obtain("town", "feed.zip", f"{server.url}/good", SHA256) == path
        and len(server.requests) == 1
    )
    path.write_bytes(b"rot")
    assert obtain("town", "feed.zip", f"{server.url}/good", SHA256).read_bytes() == FEED


def test_a_download_does_not_wait_for_ever_for_a_dead_jobs_lock(server, here, monkeypatch):
    monkeypatch.setattr("accesseq.support.locks._PATIENCE_S", 0.05)
    wanted = "town", "feed.zip", f"{server.url}/good", SHA256
    with FileLock(here / "cache/locks/town-feed.zip.lock"):
        (job := threading.Thread(target=obtain, args=wanted, daemon=True)).start()
        job.join(20)
        assert server.requests == ["good"]


@pytest.mark.parametrize("name", ["stalls", "resets"])
def test_a_server_that_gives_no_answer_is_asked_again(server, monkeypatch, name):
    monkeypatch.setattr("accesseq.inputs.download._TIMEOUT_S", 0.2)
    assert obtain("town", "feed.zip", f"{server.url}/{name}", SHA256).read_bytes() == FEED


def test_the_data_folder_comes_first_and_is_checked(server, here, monkeypatch):
    monkeypatch.setenv("ACCESSEQ_DATA", str(here))
    (here / "town").mkdir()
    (here / "town/feed.zip").write_bytes(FEED)
    assert obtain("town", "feed.zip", f"{server.url}/good", SHA256) == here / "town/feed.zip"
    with pytest.raises(InputError, match="not the catalogue's file"):
        obtain("town", "feed.zip", f"{server.url}/good", "0" * 64)
    assert not server.requests


@pytest.mark.parametrize(
    ("name", "checksum", "words"),
    [
        ("cut", SHA256, "cut short"),
        ("cut", None, "cut short"),
        ("other", SHA256, "checksum"),
        ("page", None, "web page"),
        ("gone", SHA256, "404"),
        ("down", None, "503"),
    ],
)
def test_a_failed_download_says_why_and_keeps_nothing(server, here, name, checksum, words):
    with pytest.raises(InputError, match=f"{words}.*ACCESSEQ_DATA/town/feed.zip"):
        obtain("town", "feed.zip", f"{server.url}/{name}", checksum)
    assert files_below(here / "cache/downloads") == []


@pytest.mark.parametrize(("name", "words"), [("empty", "empty file"), ("refusal", "web page")])
def test_a_download_without_a_checksum_is_still_looked_at(server, here, name, words):
    with pytest.raises(InputError, match=words):
        obtain("town", "people.csv", f"{server.url}/{name}", None)
    kept = here / "cache/downloads/town/people.csv"
    kept.write_bytes(server.files[name])  # as an earlier release left it
    server.files["right"] = b"x,y,population"
    assert (
        obtain("town", "people.csv", f"{server.url}/right", None).read_bytes() == b"x,y,population"
    )


def test_a_busy_server_is_asked_again(server):
    assert obtain("town", "feed.zip", f"{server.url}/busy", SHA256).read_bytes() == FEED
    assert len(server.requests) == 3


def test_a_live_feed_says_its_age_and_is_fetched_anew(server):
    def aged(days):
        os.utime(path, (time.time() - days * 86_400,) * 2)
        return obtain("town", "feed.zip", f"{server.url}/latest.zip", None).read_bytes()

    server.files["latest.zip"] = FEED
    path = obtain("town", "feed.zip", f"{server.url}/latest.zip", None)
    server.files["latest.zip"] = newer = feeds.zipped(feeds.metro("A"))
    with pytest.warns(accesseq.AccesseqWarning, match="our copy is 9 days old"):
        assert aged(9) == FEED
    assert aged(40) == newer
    del server.files["latest.zip"]
    with pytest.warns(accesseq.AccesseqWarning, match="40 days old, and could not be fetched"):
        assert aged(40) == newer


def test_no_network(server):
    with socket.socket() as unheard:  # ours, and not listening
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no connection"):
            obtain("town", "feed.zip", f"http://127.0.0.1:{unheard.getsockname()[1]}/", SHA256)


def test_two_processes_download_once(server):
    code = "from accesseq.inputs.download import obtain\n"
    code += f"obtain('town', 'feed.zip', '{server.url}/slow', '{SHA256}')"
    processes = [subprocess.Popen([sys.executable, "-c", code]) for _ in range(2)]
    assert [process.wait(60) for process in processes] == [0, 0] and server.requests == ["slow"]


@pytest.mark.parametrize(
    ("lon", "lat", "sheet"),
    [(139.7, 35.7, "R5_C31"), (-1.55, 53.8, "R3_C18"), (-73.6, 45.5, "R4_C13")],
)
def test_the_sheet_of_ghs_pop(lon, lat, sheet):
    plane = Plane.around(lon, lat)
    x_km, y_km = plane.from_crs(np.array([[lon, lat]]))[0]
    assert [name[-10:-4] for name in ghs.sheet_names(plane, (x_km, y_km, x_km + 1, y_km + 1))] == [
        sheet
    ]


def test_a_live_feed_alone_is_enough(server, here, monkeypatch):
    monkeypatch.setattr(ghs, "ADDRESS", server.url)
    x, y = projected("ESRI:54009", feeds.LON, feeds.LAT)
    values = np.pad(np.full((4, 4), 250.0), 20, constant_values=-200)
    raster = write_raster(
        here / "sheet.tif", values, "ESRI:54009", x - 22_000, y + 22_000, 1000, nodata=-200
    )
    sheet = feeds.zipped({"sheet.tif": raster.read_bytes()})
    server.files["GHS_POP_E2020_GLOBE_R2023A_54009_1000_V1_0_R4_C19.zip"] = sheet
    entry = catalogue()["budapest"] | {
        "files": [{"file": "mdb-990.zip", "url": f"{server.url}/good"}]
    }
    city = configured_city(name="budapest", catalogue=entry)
    assert city.residents == pytest.approx(4000) and "GHS-POP" in city.info["credits"][-1]
    assert city.info["sources"][0]["sha256"] == SHA256


def test_without_ghs_pop_the_message_offers_a_file(server, monkeypatch):
    monkeypatch.setattr(ghs, "ADDRESS", server.url)
    with pytest.raises(InputError, match=r"city\.population\.path"):
        accesseq.load_city(Files(gtfs=feeds.write_zip(feeds.metro(), "feed.zip")))
