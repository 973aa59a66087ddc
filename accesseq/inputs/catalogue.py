"""Cities by name, and the `city` config node of a city made from files."""

from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from functools import cache
from pathlib import Path
from typing import Any

from accesseq.city import City
from accesseq.errors import SettingError, some
from accesseq.inputs.build import build_city
from accesseq.inputs.download import obtain
from accesseq.inputs.folder import read_city
from accesseq.inputs.recipe import Clip, Counts, Files, Group, Paths, paths_of
from accesseq.support.options import packaged, packaged_names
from accesseq.support.storage import PathLike
from accesseq.support.targets import instantiate


@cache
def catalogue() -> dict[str, dict[str, Any]]:
    """Each real city's `catalogue` node, by name."""
    nodes = {name: packaged("city", name) for name in packaged_names("city")}
    return {name: node["catalogue"] for name, node in nodes.items() if node.get("catalogue")}


def load_city(source: PathLike | Files = "demo", **changes: Any) -> City:
    """The city of a `Files`, a city folder, or a name in the catalogue.

    A name takes the keys of `city.*` in the config as `changes`, such as `tile_km=0.5`.
    """
    if isinstance(source, Files):
        return build_city(replace(source, **changes))
    if isinstance(source, str) and source in ("demo", "synthetic", *catalogue()):
        city: City = instantiate(packaged("city", source) | changes, "city")
        return city
    if changes:
        raise SettingError(f"A city folder is read as it is; it takes no {some(changes)}.")
    if isinstance(source, str) and not Path(source).expanduser().exists():
        names = ", ".join(["demo", "synthetic", *catalogue()])
        raise SettingError(f"{source!r} is neither a folder nor one of the cities {names}.")
    return read_city(source)


def configured_city(
    *,
    gtfs: Paths | None = None,
    population: Mapping[str, Any] | None = None,
    opportunities: Mapping[str, Any] | None = None,
    clip: Mapping[str, Any] | None = None,
    catalogue: Mapping[str, Any] | None = None,
    **plain: Any,
) -> City:
    """`city=files` and the catalogue. The `plain` keys are the other fields of `Files`."""
    entry, name = catalogue or {}, str(plain.get("name"))
    published = {
        file["file"]: file for key in ("files", "more_files") for file in entry.get(key, ())
    }
    name = entry.get("extends", name)

    def found(path: Path) -> Path:
        """The published file of that name, or the folder of those below it, or the user's own."""
        name_of = path.as_posix()  # the catalogue writes / on every system
        names = [file for file in published if name_of in (file, file.rpartition("/")[0])]
        if not names:
            return path
        local = [obtain(name, n, published[n]["url"], published[n].get("sha256")) for n in names]
        if len({file.parent for file in local}) > 1:
            missing = [file.name for file in local if file.parent != local[0].parent]
            raise SettingError(
                f"$ACCESSEQ_DATA/{name}/{path} has only part of the feed; see {some(missing)}."
            )
        return local[0] if name_of in published else local[0].parent

    credits = list(plain.pop("credits", None) or ())
    counts = {}
    for role, node in (("population", population), ("opportunities", opportunities)):
        keys = _set_keys(node, Counts, f"city.{role}")
        own = entry.get(role, {})
        # The catalogue's way of reading, and its credit, hold for its own file only.
        if (role == "population" and "path" not in keys) or (
            own and paths_of(keys.get("path")) == paths_of(own["path"])
        ):
            keys = {k: v for k, v in own.items() if k != "credit"} | keys
            credits += [own["credit"]] if own else []
        keys["path"] = [found(path) for path in paths_of(keys.get("path"))]
        counts[role] = Counts(**keys)
    if gtfs is None and entry:
        gtfs, credits = entry["gtfs"]["path"], [entry["gtfs"]["credit"], *credits]
    plain["streets"] = [found(path) for path in paths_of(plain.get("streets"))]
    for key, kind, example in (
        ("groups", Group, "column=COLUMN"),
        ("destinations", Counts, "path=FILE"),
    ):
        nodes = plain.pop(key, None) or {}
        if not isinstance(nodes, Mapping):
            raise SettingError(f"city.{key}={nodes}: write +city.{key}.NAME.{example}.")
        plain[key] = {}
        for own_name, node in nodes.items():
            if kind is Counts and isinstance(node, str | Path):
                node = {"path": node}
            keys = _set_keys(
                asdict(node) if isinstance(node, Counts) else node, kind, f"city.{key}.{own_name}"
            )
            keys["path"] = [found(path) for path in paths_of(keys.get("path"))]
            plain[key][str(own_name)] = kind(**keys)
    circle = _set_keys(clip, Clip, "city.clip")
    if 0 < len(circle) < 3:
        raise SettingError("city.clip needs all of city.clip.lon, city.clip.lat and city.clip.km.")
    recipe = Files(
        gtfs=[found(path) for path in paths_of(gtfs)],
        population=counts["population"],
        opportunities=counts["opportunities"],
        clip=Clip(**circle) if circle else None,
        credits=credits,
        **_set_keys(plain, Files, "city"),
    )
    return build_city(recipe, ghs_folder=name if entry else "ghs_pop")


def _set_keys(node: object, kind: type, key: str) -> dict[str, Any]:
    known = [field.name for field in fields(kind)]
    if node is not None and not isinstance(node, Mapping):
        raise SettingError(f"{key}={node}: set its keys instead, as in {key}.{known[0]}={node}.")
    for unknown in set(node or ()) - set(known):
        raise SettingError(f"{key}.{unknown} is not a setting; there are {some(known, 20)}.")
    return {name: value for name, value in (node or {}).items() if value not in (None, {})}
