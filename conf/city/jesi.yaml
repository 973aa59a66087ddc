# Jesi, Italy.
defaults: [files, _self_]
name: jesi
date: "2025-12-05"
area_date: "2025-12-05"
radius_km: 8
catalogue:
  split: validation
  kind: town
  gtfs:
    path: [gtfs]
    credit: "Timetables: ATMA Scpa. Licence: not stated."
  population:
    path: [population/17/8.parquet, population/17/9.parquet, population/18/8.parquet, population/18/9.parquet]
    column: T
    sheet_cells: 256
    crs: EPSG:3035
    cell_m: 1000
    credit: "Population: Eurostat, Census 2021 1 km population grid (ESTAT_Census_2021_V2), tiled in jgaffuri/tiled-census2021; year: 2021. Licence: repository is EUPL-1.2; no separate data licence stated there."
  files:
    - file: gtfs/agency.txt
      url: https://raw.githubusercontent.com/Saolino91/Area_test/60e84a8e5a601cd10ad507b25c9c9d4867dc4112/agency.txt
      sha256: "07fdbd62878310c1749c39fdc14f67091a6fd03f3b63575e09be9c38b4c7b371"
    - file: gtfs/calendar_dates.txt
      url: https://raw.githubusercontent.com/Saolino91/Area_test/60e84a8e5a601cd10ad507b25c9c9d4867dc4112/calendar_dates.txt
      sha256: "3223eeeb7eec6f8dfe5958d9a3e658d3e1352992bd60f2a10fd7e9bd7d2167bb"
    - file: gtfs/routes.txt
      url: https://raw.githubusercontent.com/Saolino91/Area_test/60e84a8e5a601cd10ad507b25c9c9d4867dc4112/routes.txt
      sha256: "9057ee525df91990a9f31bf82a22e6cbc05e672f97802251cf890d6615725eba"
    - file: gtfs/stop_times.txt
      url: https://raw.githubusercontent.com/Saolino91/Area_test/60e84a8e5a601cd10ad507b25c9c9d4867dc4112/stop_times.txt
      sha256: "b3b6fd9abdb3906ccfb9da137b6c95f6d78ea2db504276e73b218a32c21fafc7"
    - file: gtfs/stops.txt
      url: https://raw.githubusercontent.com/Saolino91/Area_test/60e84a8e5a601cd10ad507b25c9c9d4867dc4112/stops.txt
      sha256: "92bf22e2e56ea68b66fb2cae930d7ce0fdceeaafd6fc333bbfd1cef677deda1b"
    - file: gtfs/trips.txt
      url: https://raw.githubusercontent.com/Saolino91/Area_test/60e84a8e5a601cd10ad507b25c9c9d4867dc4112/trips.txt
      sha256: "702865c33b92e9074ef8f08a8b9c798dcecaa5fa8b52b8afeba226e0f05e44ee"
    - file: population/17/8.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet/1000/17/8.parquet
      sha256: "57ce4a7d538f07a9e91ac6304a67d70d5db668383a0ef54bced158e4eb1e0c64"
    - file: population/17/9.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet/1000/17/9.parquet
      sha256: "126da213bafc277f75d09ee5fe1d23bf131367b36d126aaace073743a995e09c"
    - file: population/18/8.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet/1000/18/8.parquet
      sha256: "76475959bbd3aa68b13afbc8dcc65cd03f15144f8ba25a7f7722109af1c1b4a7"
    - file: population/18/9.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet/1000/18/9.parquet
      sha256: "186db7630f39f0dc384b98b9fc4be84e546eb7b333e99fa4fa84809533e10bb9"
