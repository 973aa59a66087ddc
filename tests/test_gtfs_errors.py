"""A broken feed, a bad setting or a passed limit gives an error that names the cause."""

import contextlib
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import accesseq
from accesseq import AccesseqError, Clip, Files, InputError, SettingError
from accesseq.inputs import archives
from tests import feeds
from tests.feeds import (
    DATE,
    clock,
    metro,
    retimed,
    seconds,
    zipped,
)
from tests.spellings import SAME


def without(*names):
    return lambda: {name: table for name, table in metro().items() if name not in names}


def changed(table, **columns):
    return lambda: metro() | {table: metro()[table].assign(**columns)}


BROKEN = {
    r"stop_times\.txt is missing": without("stop_times"),
    r"calendar\.txt and calendar_dates\.txt": without("calendar"),
    r"no service runs on 2025-03-12.*covers 2023-01-01 to 2023-12-31": changed(
        "calendar", start_date="20230101", end_date="20231231"
    ),
    r"stop_id 'X' is not in stops\.txt": changed(
        "stops", stop_id=lambda t: t["stop_id"].replace("X", "Y")
    ),
    r"route_id 'A' is not in routes\.txt": changed("routes", route_id=["P", "Q"]),
    r"stop_times\.txt: arrival_time is '0\.25'": lambda: retimed(
        metro(), lambda time: str(seconds(time) / 86400)
    ),
    r"times decrease.*trip_id": lambda: retimed(metro(), lambda time: clock(60000 - seconds(time))),
    r"takes no time": lambda: metro(hop_s=0),
    r"do not overlap.*swapped": changed(
        "stops", stop_lat=lambda t: t["stop_lon"], stop_lon=metro()["stops"]["stop_lat"]
    ),
    r"WGS84 degrees": changed("stops", stop_lat="5317000", stop_lon="649000"),
    r"stops\.txt lacks the column stop_lat": lambda: (
        metro() | {"stops": metro()["stops"].drop(columns="stop_lat")}
    ),
    r"calendar\.txt: start_date is '1/1/2025'": changed("calendar", start_date="1/1/2025"),
    r"trip_id that trips\.txt lacks": changed("trips", trip_id=lambda t: "x" + t["trip_id"]),
    r"No ride is possible": changed("stop_times", pickup_type="1"),
    r"several feeds \(a\.zip, b\.zip\)": lambda: {
        "a.zip": zipped(metro()),
        "b.zip": zipped(metro()),
    },
    r"nested more than 3": lambda: {"a.zip": zipped({"b.zip": zipped({"c.zip": zipped(metro())})})},
    r"holds no GTFS feed": lambda: {"readme.md": b"hello"},
}


@pytest.mark.parametrize("words", BROKEN)
def test_a_broken_feed_names_its_cause(build, words):
    with pytest.raises(InputError, match=words):
        build(BROKEN[words]())


def test_a_web_page_is_not_a_zip(build, tmp_path):
    (tmp_path / "page.zip").write_text("<html>Sign in</html>")
    with pytest.raises(InputError, match=r"page\.zip is not a zip archive"):
        build(tmp_path / "page.zip")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"date": "12/03/2025"}, "city.date"),
        ({"start": "10:00"}, "city.end=09:00 must be after"),
        ({"start": 420}, "HH:MM"),
        ({"modes": "ferry"}, "has only metro"),
        ({"clip": Clip(0, 0, 5)}, "no stop lies within"),
        ({"tile_km": 0.05, "radius_km": 50}, "100,000 tiles, the limit"),
    ],
)
def test_a_bad_setting_is_named(build, options, words):
    with pytest.raises(SettingError, match=words):
        build(metro(), **options)


def test_the_unpacked_size_is_limited(build, monkeypatch):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="limit on unpacked size"):
        build(metro() | {"padding.bin": b"0" * 2000})


def test_a_path_in_a_zip_writes_nothing(build, tmp_path):
    path = feeds.write_zip(metro(), tmp_path / "feed.zip")
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("../escaped.txt", "x")
    assert len(build(path).stops) == 9 and not list(tmp_path.parent.rglob("escaped.txt"))


JUNK = [
    "",
    " ",
    "NA",
    "-1",
    "0",
    "1",
    "4",
    "1e999",
    "nan",
    "99:99",
    "999:00:00",
    "X",
    'é,"',
    "20250312",
    "00010101",
    "1e-9",
]


@settings(max_examples=50)
@given(st.data())
@pytest.mark.long
def test_mutated_feeds_give_a_result_or_our_own_error(tmp_path_factory, data):
    feed = SAME[
        data.draw(st.sampled_from(["frequencies", "exceptions", "in_seat_transfer", "blank_times"]))
    ]()
    for _ in range(data.draw(st.integers(1, 3))):
        name = data.draw(st.sampled_from(sorted(set(feed) - {"agency"})))
        table = feed[name] = feed[name].reset_index(drop=True)
        column, junk = data.draw(st.sampled_from(list(table))), data.draw(st.sampled_from(JUNK))
        rows = table.index[
            data.draw(st.integers(0, 4)) :: data.draw(st.sampled_from([1, 2, 7, 1000]))
        ]
        how = data.draw(st.sampled_from(["cells", "cells", "cells", "rows", "column", "shuffle"]))
        if how == "cells":
            table.loc[rows, column] = junk
        elif how == "shuffle":
            table[column] = table[column].sample(frac=1, random_state=0).to_numpy()
        else:
            feed[name] = table.drop(index=rows) if how == "rows" else table.drop(columns=column)
    folder = tmp_path_factory.mktemp("mutant")
    feeds.people().to_csv(folder / "people.csv", index=False)
    date = data.draw(st.sampled_from([DATE, None]))
    with contextlib.suppress(AccesseqError):
        files = Files(
            gtfs=feeds.write_zip(feed, folder / "feed.zip"),
            population=folder / "people.csv",
            date=date,
        )
        assert np.isfinite(
            accesseq.plan(accesseq.load_city(files), fleet=2).tiles["accessibility_after"]
        ).all()
