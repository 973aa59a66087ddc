# Helsinki, Finland.
# The feed is cropped to the centre, so metro and rail lines end early.
defaults: [files, _self_]
name: helsinki
date: "2022-02-22"
area_date: "2022-02-22"
catalogue:
  split: validation
  gtfs:
    path: [GTFS.zip]
    credit: "Timetables: Helsingin seudun liikenne. Licence: CC BY 4.0."
  population:
    path: [population/20/16.parquet]
    column: T
    crs: EPSG:3035
    cell_m: 1000
    sheet_cells: 256
    credit: "Population: Eurostat, Census 2021 1 km population grid (ESTAT_Census_2021_V2), tiled in jgaffuri/tiled-census2021; year: 2021. Licence: repository is EUPL-1.2; no separate data licence stated there."
  files:
    - file: GTFS.zip
      url: https://raw.githubusercontent.com/r5py/r5py/2b0b7f5a92155d2c6729d7a42cffb54aca867dfa/docs/_static/data/Helsinki/GTFS.zip
      sha256: "f9ab4f88a5a846107214aa4dfa8c29526b442912596558b399b7bd6569df6028"
    - file: population/20/16.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet_total/1000/20/16.parquet
      sha256: "439a613ce16f387441673d3e8056e6dd1499fefb1bc414d2473ec64f06256e76"
