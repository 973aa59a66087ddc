# Środa Wielkopolska, Poland.
defaults: [files, _self_]
name: sroda_wielkopolska
date: "2025-12-16"
area_date: "2025-12-16"
radius_km: 8
clip: {lon: 17.28, lat: 52.23, km: 9}
catalogue:
  split: train
  kind: town
  gtfs:
    path: [latest.zip]
    credit: "Timetables: kasmar00, from the timetables of Kombus. Licence: CC BY 4.0."
  population:
    path: [population/18/12.parquet]
    column: T
    sheet_cells: 256
    crs: EPSG:3035
    cell_m: 1000
    credit: "Population: Eurostat, Census 2021 1 km population grid (ESTAT_Census_2021_V2), tiled in jgaffuri/tiled-census2021; year: 2021. Licence: repository is EUPL-1.2; no separate data licence stated there."
  files:
    - file: latest.zip
      url: https://raw.githubusercontent.com/kasmar00/gtfs-sroda-wlkp/b97bdb3c2371fc6de2e5318f752c8adf1797b296/latest.zip
      sha256: "9e6e5c3462feef6488205e94b80408b13681aa31cfe5ffb6386cf1782c607771"
    - file: population/18/12.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet/1000/18/12.parquet
      sha256: "79ea952993bc3fcf2e8cb65753bb2d6a7ae9e94eda4a33db4f962720552a4eab"
