# Lisbon, Portugal.
# Metro only. Points of interest, for the municipality alone: city.opportunities.path=POIs_Lx.gpkg.
defaults: [files, _self_]
name: lisbon
date: "2025-10-15"
area_date: "2025-10-15"
catalogue:
  split: test
  gtfs:
    path: [gtfs_metro.zip]
    credit: "Timetables: Metropolitano de Lisboa, E.P.E.. Licence: not stated."
  population:
    path: [population/10/7.parquet]
    column: T
    crs: EPSG:3035
    cell_m: 1000
    sheet_cells: 256
    credit: "Population: Eurostat, Census 2021 1 km population grid (ESTAT_Census_2021_V2), tiled in jgaffuri/tiled-census2021; year: 2021. Licence: repository is EUPL-1.2; no separate data licence stated there."
  opportunities:
    path: [POIs_Lx.gpkg]
    credit: "Points of interest: © OpenStreetMap contributors (ODbL), extracted by U-Shift."
  files:
    - file: gtfs_metro.zip
      url: https://raw.githubusercontent.com/U-Shift/Traffic-Simulation-Models/42de70f4c2df369de228b56c2b7cba4b5fca5624/data/Lisbon/r5r/gtfs_metro.zip
      sha256: "64cbca866b705ea7ff6d7492b6bf20c205b1bce67b1172c596f6f7e3825d335f"
    - file: population/10/7.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet_total/1000/10/7.parquet
      sha256: "4b2699829598108eddd9afe1fe8421f7ad1ffb60f05d98a804fc7054a8f1b370"
    - file: POIs_Lx.gpkg
      url: https://raw.githubusercontent.com/U-Shift/Traffic-Simulation-Models/cc67144f9ba4135bce11c72e26c76503d9f23cab/data/Lisbon/POIs_Lx.gpkg
      sha256: "f34f7f5f529c79023f77716ef48d479647bbd21953d129f8f8b45e959b4945f3"
