# Rovigo, Italy.
defaults: [files, _self_]
name: rovigo
date: "2020-10-14"
area_date: "2020-10-14"
radius_km: 8
catalogue:
  split: test
  kind: town
  gtfs:
    path: [gtfs]
    credit: "Timetables: Busitalia Veneto S.p.A.. Licence: not stated; the repository is MIT."
  population:
    path: [population/17/9.parquet]
    column: T
    sheet_cells: 256
    crs: EPSG:3035
    cell_m: 1000
    credit: "Population: Eurostat, Census 2021 1 km population grid (ESTAT_Census_2021_V2), tiled in jgaffuri/tiled-census2021; year: 2021. Licence: repository is EUPL-1.2; no separate data licence stated there."
  files:
    - file: gtfs/agency.txt
      url: https://raw.githubusercontent.com/piersoft/rovigo/8d0fe76a3bebcf36766b5f626914c32206a07b8c/gtfs/agency.txt
      sha256: "d9553542ca3535b3165e1f40bc35b347b4019074cfce5d6f52a8c89d8e039c0c"
    - file: gtfs/calendar_dates.txt
      url: https://raw.githubusercontent.com/piersoft/rovigo/8d0fe76a3bebcf36766b5f626914c32206a07b8c/gtfs/calendar_dates.txt
      sha256: "ad235e3d06d7ed50317310fd0a15d27d138c08806a135cd2d4002e4ffa4f9b9b"
    - file: gtfs/routes.txt
      url: https://raw.githubusercontent.com/piersoft/rovigo/8d0fe76a3bebcf36766b5f626914c32206a07b8c/gtfs/routes.txt
      sha256: "075eda5118af6848018165825f8267e7274733ca8867722ca4dd580e694db231"
    - file: gtfs/stop_times.txt
      url: https://raw.githubusercontent.com/piersoft/rovigo/8d0fe76a3bebcf36766b5f626914c32206a07b8c/gtfs/stop_times.txt
      sha256: "1262398b34dfd60e8d43980e32b9ff23a77d0ce8aa0ac15ed8682faa4b7a78a2"
    - file: gtfs/stops.txt
      url: https://raw.githubusercontent.com/piersoft/rovigo/8d0fe76a3bebcf36766b5f626914c32206a07b8c/gtfs/stops.txt
      sha256: "66540aaea3dd98f547d0f4d2bc1bab5ae8f71912d612c300643411e2e57e338f"
    - file: gtfs/transfers.txt
      url: https://raw.githubusercontent.com/piersoft/rovigo/8d0fe76a3bebcf36766b5f626914c32206a07b8c/gtfs/transfers.txt
      sha256: "7196a6796eeaa35dcfb2ad8ef125be6786e2e95406d9e10e49dd0d434048938d"
    - file: gtfs/trips.txt
      url: https://raw.githubusercontent.com/piersoft/rovigo/8d0fe76a3bebcf36766b5f626914c32206a07b8c/gtfs/trips.txt
      sha256: "7d39b4a1ce63b92c47e8b919fa3176d6bd3d71f057be902a65fdf99963b1065d"
    - file: population/17/9.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet/1000/17/9.parquet
      sha256: "126da213bafc277f75d09ee5fe1d23bf131367b36d126aaace073743a995e09c"
