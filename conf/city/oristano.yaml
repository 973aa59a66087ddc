# Oristano, Italy.
defaults: [files, _self_]
name: oristano
date: "2019-01-16"
area_date: "2019-01-16"
radius_km: 8
clip: {lon: 8.59, lat: 39.9, km: 8}
catalogue:
  split: train
  kind: town
  gtfs:
    path: [arst-cagliari-it.zip]
    credit: "Timetables: ARST SpA, Trasporti Regionali della Sardegna. Licence: not stated; the repository is MIT."
  population:
    path: [population/16/7.parquet]
    column: T
    sheet_cells: 256
    crs: EPSG:3035
    cell_m: 1000
    credit: "Population: Eurostat, Census 2021 1 km population grid (ESTAT_Census_2021_V2), tiled in jgaffuri/tiled-census2021; year: 2021. Licence: repository is EUPL-1.2; no separate data licence stated there."
  files:
    - file: arst-cagliari-it.zip
      url: https://raw.githubusercontent.com/napo/tsulki_data_analysis/b4867c9c7f47d2b0afe14fb498d6792cb8a54a2b/arst-cagliari-it.zip
      sha256: "ee7d821d60201912058c6a5c479a5ddb6af508d8391c857d1a1d8e4e8f5aba24"
    - file: population/16/7.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet/1000/16/7.parquet
      sha256: "b18275a4cc183ee97ec3cc040ae296e7d14bbb2309182e5de1b5b049499550bc"
