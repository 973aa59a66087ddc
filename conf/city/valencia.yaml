# Valencia, Spain.
defaults: [files, _self_]
name: valencia
date: "2024-02-21"
area_date: "2024-02-21"
catalogue:
  split: validation
  gtfs:
    path: [transit_metrovalencia.zip]
    credit: "Timetables: Metro Valencia. Licence: not stated."
  population:
    path: [population/13/7.parquet]
    column: T
    crs: EPSG:3035
    cell_m: 1000
    sheet_cells: 256
    credit: "Population: Eurostat, Census 2021 1 km population grid (ESTAT_Census_2021_V2), tiled in jgaffuri/tiled-census2021; year: 2021. Licence: repository is EUPL-1.2; no separate data licence stated there."
  files:
    - file: transit_metrovalencia.zip
      url: https://raw.githubusercontent.com/em4go/transport-analysis-proy-II/c4a165af1042ea28630f102350de88ea38fc9109/data/gtfs_data/transit_metrovalencia.zip
      sha256: "62f1c8f283b51979dc2682853041c8683d0518c6471483146982ccfd945a87e6"
    - file: population/13/7.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet_total/1000/13/7.parquet
      sha256: "602935d88c4e4f2f3e5f70bbb7b2b4b7d3caa95b7d2cdb3e6326d2f6f8da8036"
