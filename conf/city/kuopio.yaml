# Kuopio, Finland.
defaults: [files, _self_]
name: kuopio
date: "2016-10-26"
area_date: "2016-10-26"
radius_km: 8
clip: {lon: 27.66, lat: 62.88, km: 12}
catalogue:
  split: train
  kind: town
  gtfs:
    path: [gtfs_kuopio_finland.zip]
    credit: "Timetables: City of Kuopio. Licence: CC BY 4.0."
  population:
    path: [population/20/17.parquet]
    column: T
    sheet_cells: 256
    crs: EPSG:3035
    cell_m: 1000
    credit: "Population: Eurostat, Census 2021 1 km population grid (ESTAT_Census_2021_V2), tiled in jgaffuri/tiled-census2021; year: 2021. Licence: repository is EUPL-1.2; no separate data licence stated there."
  files:
    - file: gtfs_kuopio_finland.zip
      url: https://raw.githubusercontent.com/CxAalto/gtfspy/24a60db1153efdc41ed9bb102aba039af1badf4b/examples/data/gtfs_kuopio_finland.zip
      sha256: "b1484bfb1160c86ee734c84bf53983fb8b1765530487870296d4dad1ace94c45"
    - file: population/20/17.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet/1000/20/17.parquet
      sha256: "b1b8fff6333cc4a0db25c287f16f6f81f1c08413c6414d7197c8410e22d567fb"
