"""GHS-POP, the European Commission's world population grid, for a feed that comes alone."""

import math
from pathlib import Path

from accesseq.errors import InputError
from accesseq.inputs.download import NotPublishedError, obtain
from accesseq.inputs.plane import Bounds, Plane

CREDIT = (
    "Population: GHS-POP R2023A, epoch 2020, European Commission Joint Research Centre "
    "(CC BY 4.0, doi:10.2905/2FF68A52-5B5B-4A22-8F40-C41DA8332CFE)."
)
_PRODUCT = "GHS_POP_E2020_GLOBE_R2023A_54009_1000"
ADDRESS = f"https://jeodpp.jrc.ec.europa.eu/ftp/jrc-opendata/GHSL/GHS_POP_GLOBE_R2023A/{_PRODUCT}/V1-0/tiles"


def sheet_names(plane: Plane, bounds_km: Bounds) -> list[str]:
    """The 1000 km sheets that the bounds touch."""
    west, south, east, north = plane.bounds_in(bounds_km, "ESRI:54009")
    columns = [math.floor((x + 18_041_000) / 1e6) + 1 for x in (west, east)]
    rows = [math.floor((9_000_000 - y) / 1e6) + 1 for y in (north, south)]
    return [
        f"{_PRODUCT}_V1_0_R{row}_C{column}.zip"
        for row in range(rows[0], rows[1] + 1)
        for column in sorted(set(columns))
    ]


def sheets(plane: Plane, bounds_km: Bounds, folder: str, notes: list[str]) -> list[Path]:
    found = []
    for name in sheet_names(plane, bounds_km):
        try:
            found.append(obtain(folder, name, f"{ADDRESS}/{name}", checksum=None))
        except NotPublishedError:
            notes.append(f"GHS-POP has no sheet {name}; that part is taken to be sea.")
        except InputError as error:
            raise InputError(
                f"With no city.population.path, residents come from GHS-POP. {error}"
            ) from error
    if not found:
        raise InputError(
            f"GHS-POP has no sheet for these stops at {ADDRESS}. If they are not at sea (lon and "
            "lat swapped?), give a file with city.population.path."
        )
    return found
