# Alicante, Spain.
defaults: [files, _self_]
name: alicante
date: "2024-03-06"
area_date: "2024-03-06"
catalogue:
  split: train
  gtfs:
    path: [google_transit_tram.zip]
    credit: "Timetables: Tram Alicante. Licence: not stated."
  population:
    path: [population/13/6.parquet, population/13/7.parquet]
    column: T
    crs: EPSG:3035
    cell_m: 1000
    sheet_cells: 256
    credit: "Population: Eurostat, Census 2021 1 km population grid (ESTAT_Census_2021_V2), tiled in jgaffuri/tiled-census2021; year: 2021. Licence: repository is EUPL-1.2; no separate data licence stated there."
  files:
    - file: google_transit_tram.zip
      url: https://raw.githubusercontent.com/em4go/transport-analysis-proy-II/e9f80fc8a39f466626d32bbc2bd68eca2a47c912/data/gtfs_data/google_transit_tram.zip
      sha256: "52a9f010a1ff7ec400cfce72046786332635c654ebff460794137efe26092cb9"
    - file: population/13/6.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet_total/1000/13/6.parquet
      sha256: "63739903c9d8e5c015211f4b7fd6ae89051a387687c46d0bfc30ae5193b4d072"
    - file: population/13/7.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet_total/1000/13/7.parquet
      sha256: "602935d88c4e4f2f3e5f70bbb7b2b4b7d3caa95b7d2cdb3e6326d2f6f8da8036"
