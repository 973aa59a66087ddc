"""Files that people type or re-save read as the clean ones do, or name what is wrong."""

import re
import shutil
import unicodedata
from dataclasses import replace

import pandas as pd
import pytest

import accesseq
from accesseq import InputError
from accesseq.inputs.tables import read_table
from tests.conftest import ROOT

EXAMPLE = ROOT / "data" / "example"


def continental(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";"))


def header(change):
    return lambda text: (change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]).encode()


SAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "semicolons and decimal commas": lambda text: continental(text).encode(),
    "sep line": lambda text: f"sep=;\n{continental(text)}".encode(),
    "capitals": header(str.upper),
    "spaced headers": header(lambda line: line.replace("_", " ").replace(",", " , ")),
    "blank rows": lambda text: text.replace("\n", "\n\n,,,\n").encode(),
    "title": lambda text: f"Survey, spring; draft\n\n{text}".encode(),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text).encode(),
    "mixed encodings": lambda text: b"R\xe9sum\xe9\n" + text.encode(),
    "total row": lambda text: f"{text}Total,9,9\n".encode(),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "empty columns": lambda text: text.replace("\n", ",,\n").encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_resaved_files_read_the_same(tmp_path, saving):
    copy = shutil.copytree(EXAMPLE, tmp_path / "Données, d'été")
    for file in copy.rglob("*.csv"):
        file.write_bytes(SAVINGS[saving](file.read_text("utf-8")))
    clean, saved = (
        accesseq.evaluate(root / "town", root / "allocation.csv") for root in (EXAMPLE, copy)
    )
    pd.testing.assert_frame_equal(saved.areas, clean.areas)
    pd.testing.assert_frame_equal(saved.tiles, clean.tiles)
    clean, saved = (
        accesseq.load_city(accesseq.Files(gtfs=EXAMPLE / "gtfs", population=r / "people.csv"))
        for r in (EXAMPLE, copy)
    )
    pd.testing.assert_frame_equal(saved.tiles, clean.tiles)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('x,n\n0.5,"1,234"\n1.5,56', [1234, 56]),
        ("x;n\n0,5;1.234\n1,5;56", [1234, 56]),
        ("x;n\n1;1.234.567\n2;1.234", [1234567, 1234]),
        ("x;n\n1;1 234,5\n2;12\u00a0000", [1234.5, 12000]),
        ("x;n\n1;1'234\n2;5", [1234, 5]),
        ("x,n\n1,1.234\n2,0.5", [1.234, 0.5]),
        ("x,n\n1,1.2E+03\n2,+5", [1200, 5]),
        ("x;n\n1;1.234\n2;56", "line 2: n is '1.234', which could be a fraction or thousands"),
        ("x,n\n0.5,1.234\n1.5,56", "could be a fraction or thousands"),
        ("x;n\n1;1,5\n2;2.5", "other lines use a decimal point"),
        ("x,n\n1,1,234", "line 2 has 3 values under 2 headers"),
        ("x,n\n1,12%", "must be a number"),
        ("x,n\n1,inf", "must be a number"),
        ("n,n\n1,2", "two columns named n"),
    ],
)
def test_numbers_are_read_or_refused_but_never_guessed(tmp_path, text, expected):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            read_table(tmp_path / "a.csv", "xn").numbers("n", count=True)
    else:
        assert read_table(tmp_path / "a.csv", "xn").numbers("n", count=True).tolist() == expected


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("town/lines.csv", "east,mill", "east,nowhere", "stop 'nowhere': stops.csv has no such"),
        ("town/lines.csv", "3,3.5,8", "3,3.5,0", "headway_min must be above 0"),
        ("town/lines.csv", "3,3.5,8", "30,35,8", "arrives before it left"),
        ("town/stops.csv", "mill,", "market,", "'market' is listed twice"),
        ("town/tiles.csv", "\n1,0,", "\n0,0,", r"\(0, 0\) is listed twice"),
        ("town/tiles.csv", "\n1,0,", "\n1.4,0,", "off the 1 km lattice"),
        ("town/tiles.csv", "\n1,0,", "\n1,0,-", "negative population"),
        ("town/tiles.csv", "population", "people", "lacks the column population"),
        ("town/city.json", '"format": 1', '"format": 5', "format 5.*upgrade"),
        ("town/city.json", "{", "", "cannot be read as JSON"),
        ("allocation.csv", "\n5,4,", "\n1,4,", "on line 2 and .* on line 3 overlap"),
        ("allocation.csv", "\n5,4,", "\n50,4,", "not a candidate"),
        ("allocation.csv", "ew,5", "ew,2.5", "whole number"),
        ("allocation.csv", "ew,5", "ew,-5", "whole number"),
        ("allocation.csv", "ew,5", "up,5", "must be ew or ns"),
    ],
)
def test_a_mistake_is_named(tmp_path, file, old, new, words):
    copy = shutil.copytree(EXAMPLE, tmp_path / "example")
    text = (copy / file).read_text("utf-8")
    assert old in text
    (copy / file).write_text(text.replace(old, new, 1), "utf-8")
    with pytest.raises(InputError, match=words):
        accesseq.evaluate(copy / "town", copy / "allocation.csv")


def test_a_city_survives_writing_whatever_its_names_and_counts(tmp_path):
    city = accesseq.load_city(EXAMPLE / "town")
    ids = dict(zip(city.stops["stop_id"], ["=1+1", "NA", "'=quoted", "-7"], strict=True))
    stops = city.stops.replace({"stop_id": ids}).assign(name=["@SUM(A1)", 'a;"b",c', "東京", "+x"])
    tiles = city.tiles.assign(population=[1.234] + [5] * (len(city.tiles) - 1))
    city = replace(city, tiles=tiles, stops=stops, lines=city.lines.replace({"stop_id": ids}))
    accesseq.write_city(city, tmp_path / "out")
    for table in ("tiles", "stops", "lines"):
        pd.testing.assert_frame_equal(
            getattr(accesseq.load_city(tmp_path / "out"), table), getattr(city, table)
        )


def test_the_tile_size_is_read_off_the_lattice(tmp_path):
    copy = shutil.copytree(EXAMPLE / "town", tmp_path / "town")
    (copy / "city.json").unlink()
    (pd.read_csv(copy / "tiles.csv") * [0.5, 0.5, 1]).to_csv(copy / "tiles.csv", index=False)
    with pytest.warns(accesseq.AccesseqWarning, match="tile_km"):
        assert accesseq.load_city(copy).tile_km == 0.5
