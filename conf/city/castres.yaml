# Castres and Mazamet, France.
defaults: [files, _self_]
name: castres
date: "2024-05-14"
area_date: "2024-05-14"
radius_km: 8
catalogue:
  split: test
  kind: town
  gtfs:
    path: [gtfs]
    credit: "Timetables: Transports publics Libellus (Castres-Mazamet). Licence: not stated."
  population:
    path: [population/14/8.parquet, population/14/9.parquet]
    column: T
    sheet_cells: 256
    crs: EPSG:3035
    cell_m: 1000
    credit: "Population: Eurostat, Census 2021 1 km population grid (ESTAT_Census_2021_V2), tiled in jgaffuri/tiled-census2021; year: 2021. Licence: repository is EUPL-1.2; no separate data licence stated there."
  files:
    - file: gtfs/agency.txt
      url: https://raw.githubusercontent.com/MonLibellus/api/4a70ba8df32a0df2f1047767f6be8befad426b18/data/agency.txt
      sha256: "f83dc74bc3d016ac512809adbdcb7ced3cd13173c877478ecfeb8e686d1ba292"
    - file: gtfs/calendar.txt
      url: https://raw.githubusercontent.com/MonLibellus/api/4a70ba8df32a0df2f1047767f6be8befad426b18/data/calendar.txt
      sha256: "8b4689978fc81c9be1ed2b65b2143c694dbe93eef4775887d8f80c0e9501f1c2"
    - file: gtfs/calendar_dates.txt
      url: https://raw.githubusercontent.com/MonLibellus/api/4a70ba8df32a0df2f1047767f6be8befad426b18/data/calendar_dates.txt
      sha256: "37b099453d841d1dbcce36a23d2a53759cd833c15fb5a406ed4d86260dab9100"
    - file: gtfs/routes.txt
      url: https://raw.githubusercontent.com/MonLibellus/api/4a70ba8df32a0df2f1047767f6be8befad426b18/data/routes.txt
      sha256: "ac62eb0a79b8f7117a0c80963f8adb97dd49ed65052da8bafcac90dbc2bbbdf7"
    - file: gtfs/stop_times.txt
      url: https://raw.githubusercontent.com/MonLibellus/api/4a70ba8df32a0df2f1047767f6be8befad426b18/data/stop_times.txt
      sha256: "a8a94df02a458f0dd7ce16fefd5e611dc2e558a2863938ff6ed6189e012204f1"
    - file: gtfs/stops.txt
      url: https://raw.githubusercontent.com/MonLibellus/api/4a70ba8df32a0df2f1047767f6be8befad426b18/data/stops.txt
      sha256: "4081b5b5f7fc7eb57e57df2d3fbbed725106e7ceb0a34a41c8d0b33e179c0751"
    - file: gtfs/trips.txt
      url: https://raw.githubusercontent.com/MonLibellus/api/4a70ba8df32a0df2f1047767f6be8befad426b18/data/trips.txt
      sha256: "3c5c5af60bd87514ee0db51e84886661fa8dd22eb82432ad7578ec9cc1f9d9d3"
    - file: population/14/8.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet/1000/14/8.parquet
      sha256: "d6ac10c5380d741dfed4a928c137ca190efa8165422a016997e553d3e0e4c614"
    - file: population/14/9.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet/1000/14/9.parquet
      sha256: "11baa2f80f91eff614e1ed3c27680a9c978e53214f830e41f37ef02c9810e928"
