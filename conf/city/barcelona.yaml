# Barcelona, Spain.
# FGC lines only, without the TMB metro. The clip leaves out the distant Lleida line.
defaults: [files, _self_]
name: barcelona
date: "2025-10-15"
area_date: "2025-10-15"
clip: {lon: 2.0, lat: 41.5, km: 60}
catalogue:
  split: train
  gtfs:
    path: [google_transit.zip]
    credit: "Timetables: FGC. Licence: not stated (the repository itself is Apache-2.0)."
  population:
    path: [population/13/8.parquet, population/14/8.parquet]
    column: T
    crs: EPSG:3035
    cell_m: 1000
    sheet_cells: 256
    credit: "Population: Eurostat, Census 2021 1 km population grid (ESTAT_Census_2021_V2), tiled in jgaffuri/tiled-census2021; year: 2021. Licence: repository is EUPL-1.2; no separate data licence stated there."
  files:
    - file: google_transit.zip
      url: https://raw.githubusercontent.com/mg-diego/BCN-Transit-Bot/6f90980c9feeca300585d7e963318e6a1f3b9fea/google_transit.zip
      sha256: "4c1a670b23a01ff574e3115898d614d91cdc44feed1c78ae5848ad3b27f67097"
    - file: population/13/8.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet_total/1000/13/8.parquet
      sha256: "0dfd8b7e337f81be8aa3b034ad685cbf053fc9c97dea96a4c06ecd70f8040a3c"
    - file: population/14/8.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet_total/1000/14/8.parquet
      sha256: "76b5538e5120a265b558979c3496adb4e60d7cf46fbdd53d1820f3c00d7e7129"
