# A folder with tiles.csv, stops.csv and lines.csv; see docs/reference.md.
_target_: accesseq.inputs.folder.read_city
path: null
detour: null # by default that of its city.json, or else 1
