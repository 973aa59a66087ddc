# Naples, Italy.
# EAV suburban rail only, without metro lines 1, 2 and 6.
defaults: [files, _self_]
name: naples
date: "2021-05-26"
area_date: "2021-05-26"
catalogue:
  split: train
  gtfs:
    path: [file.zip]
    credit: "Timetables: Ente Autonomo Volturno S.r.l.. Licence: not stated."
  population:
    path: [population/18/7.parquet, population/18/8.parquet]
    column: T
    crs: EPSG:3035
    cell_m: 1000
    sheet_cells: 256
    credit: "Population: Eurostat, Census 2021 1 km population grid (ESTAT_Census_2021_V2), tiled in jgaffuri/tiled-census2021; year: 2021. Licence: repository is EUPL-1.2; no separate data licence stated there."
  files:
    - file: file.zip
      url: https://raw.githubusercontent.com/Pasquale-Favella/vesuviobot/cf5889ff28135e25d6c9c0f312bf07cc80331e28/file.zip
      sha256: "21206385f94e6861138ce5e9fd756e1598c17558cae22a302072017c19460fb8"
    - file: population/18/7.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet_total/1000/18/7.parquet
      sha256: "f6dd96d14670755857f7f8bdfa67a958c1b118fd6489d6074e3c4cea1cdf8dc2"
    - file: population/18/8.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet_total/1000/18/8.parquet
      sha256: "310b52e8041e5042065998d28d89196b8edf098d63d738065ba6c6449e552052"
