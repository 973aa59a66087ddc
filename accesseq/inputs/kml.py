"""Google Earth's files, plain or zipped. No link in them is followed."""

import html
import io
import re
import zipfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from accesseq.errors import InputError
from accesseq.inputs.archives import check_members, is_litter, whole_member

SUFFIXES = (".kml", ".kmz")
_LINES = ("LineString", "LinearRing")


def placemarks(path: Path, content: bytes) -> tuple[NDArray[Any], pd.DataFrame]:
    """Each placemark's shape, in degrees; and its name and data."""
    documents = [content]
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_members(archive, path)
            names = [
                n for n in archive.namelist() if n.lower().endswith(".kml") and not is_litter(n)
            ]
            documents = [whole_member(archive, name, path) for name in names]
    try:
        roots = [
            ElementTree.fromstring(_with_prefixes(document.lstrip())) for document in documents
        ]
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not KML, as its name says: {error}.") from error
    marks = [mark for root in roots for mark in root.iterfind(".//{*}Placemark")]
    if not marks and any(root.find(".//{*}NetworkLink") is not None for root in roots):
        raise InputError(f"{path} only links to its shapes, and no link is followed. Save a copy.")
    shapes = np.array([_shape(mark) for mark in marks], object)
    return shapes, pd.DataFrame([_data(mark) for mark in marks], range(len(marks)))


def _with_prefixes(document: bytes) -> bytes:
    """Some programs use a prefix such as xsi without declaring it, which XML forbids."""
    root = re.search(rb"<[A-Za-z_][^\s>/]*([^>]*)>", document)
    if not root:
        return document
    used = set(re.findall(rb"[<\s]([A-Za-z][\w.-]*):[A-Za-z]", document)) - {b"xml", b"xmlns"}
    lacking = sorted(used - set(re.findall(rb"xmlns:([\w.-]+)", root[1])))
    declared = b"".join(b' xmlns:%s="urn:%s"' % (prefix, prefix) for prefix in lacking)
    return document[: root.start(1)] + declared + document[root.start(1) :]


def _shape(mark: ElementTree.Element) -> Any:
    parts = [
        shapely.Polygon(
            _points(polygon.find("{*}outerBoundaryIs//{*}coordinates")),
            [_points(hole) for hole in polygon.iterfind("{*}innerBoundaryIs//{*}coordinates")],
        )
        for polygon in mark.iterfind(".//{*}Polygon")
    ]
    if parts:  # a point beside them only places the label
        return shapely.MultiPolygon(parts)
    paths = (mark.iterfind(f".//{{*}}{kind}/{{*}}coordinates") for kind in _LINES)
    if lines := [xy for found in paths for path in found if len(xy := _points(path)) > 1]:
        return shapely.MultiLineString(lines)
    points = [xy for found in mark.iterfind(".//{*}Point/{*}coordinates") for xy in _points(found)]
    return shapely.MultiPoint(points) if points else None


def _points(coordinates: ElementTree.Element | None) -> list[tuple[float, ...]]:
    text = "" if coordinates is None else coordinates.text or ""
    tuples = ",".join(part.strip() for part in text.split(",")).split()
    return [tuple(map(float, point.split(",")[:2])) for point in tuples]


def _data(mark: ElementTree.Element) -> dict[str | None, str | None]:
    data: dict[str | None, str | None] = {"feature_id": mark.get("id")} if mark.get("id") else {}
    data |= _table_in(mark.findtext("{*}description") or "").items()
    data["name"] = mark.findtext("{*}name") or data.get("name")
    data |= {own.get("name"): own.findtext("{*}value") for own in mark.iterfind(".//{*}Data")}
    data |= {own.get("name"): own.text for own in mark.iterfind(".//{*}SimpleData")}
    # GDAL writes a column called Name both ways.
    return {str(key).casefold(): value for key, value in data.items() if key}


def _table_in(description: str) -> dict[str, str]:
    """ArcGIS writes a feature's fields as the two columns of an HTML table."""
    fields = {}
    for row in re.split(r"(?i)<tr\b", description)[1:]:
        cells = re.findall(r"(?is)<t[dh]\b[^>]*>(.*?)</t[dh]>", row)
        if len(cells) == 2:
            key, value = (html.unescape(re.sub(r"<[^>]*>", "", cell)).strip() for cell in cells)
            fields[key.casefold()] = "" if value == "<Null>" else value
    return fields
