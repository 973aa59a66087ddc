# Wejherowo, Poland.
defaults: [files, _self_]
name: wejherowo
date: "2024-10-09"
area_date: "2024-10-09"
radius_km: 8
clip: {lon: 18.24, lat: 54.6, km: 7}
catalogue:
  split: validation
  kind: town
  gtfs:
    path: [gtfs]
    credit: "Timetables: MZK Wejherowo. Licence: not stated."
  population:
    path: [population/18/13.parquet, population/19/13.parquet]
    column: T
    sheet_cells: 256
    crs: EPSG:3035
    cell_m: 1000
    credit: "Population: Eurostat, Census 2021 1 km population grid (ESTAT_Census_2021_V2), tiled in jgaffuri/tiled-census2021; year: 2021. Licence: repository is EUPL-1.2; no separate data licence stated there."
  files:
    - file: gtfs/agency.txt
      url: https://raw.githubusercontent.com/damiansikora85/BusSchedule/a9fa2ebcefecf990e8101e1f70ba97853b9bda9f/gtfs/agency.txt
      sha256: "3c53b742fb6c167a36202837f0ac11e456ca135ae13c2c48dcf4f20e7b5970ee"
    - file: gtfs/calendar.txt
      url: https://raw.githubusercontent.com/damiansikora85/BusSchedule/a9fa2ebcefecf990e8101e1f70ba97853b9bda9f/gtfs/calendar.txt
      sha256: "07359c41a6f2db0bbf969a4df0743faf36b6d56703638b365c6dbe4b670e1a28"
    - file: gtfs/calendar_dates.txt
      url: https://raw.githubusercontent.com/damiansikora85/BusSchedule/a9fa2ebcefecf990e8101e1f70ba97853b9bda9f/gtfs/calendar_dates.txt
      sha256: "faf4a770ac9d773d472f90e072015d54befc28f0aa535762b627de0ff1a27289"
    - file: gtfs/feed_info.txt
      url: https://raw.githubusercontent.com/damiansikora85/BusSchedule/a9fa2ebcefecf990e8101e1f70ba97853b9bda9f/gtfs/feed_info.txt
      sha256: "89d0439ac0b42f7fa446facc9c00b1abc1db42ec3e0e17bcee5079d2631e537a"
    - file: gtfs/routes.txt
      url: https://raw.githubusercontent.com/damiansikora85/BusSchedule/a9fa2ebcefecf990e8101e1f70ba97853b9bda9f/gtfs/routes.txt
      sha256: "94f57701576a4b62af342e37fa596ffd2d8791e69dee217dfef22f1c923636ef"
    - file: gtfs/stop_times.txt
      url: https://raw.githubusercontent.com/damiansikora85/BusSchedule/a9fa2ebcefecf990e8101e1f70ba97853b9bda9f/gtfs/stop_times.txt
      sha256: "42dbc5cd4851f48d7b3b220e4ccaa95f211e9a65a82a8d956575eeccdd9eb3fb"
    - file: gtfs/stops.txt
      url: https://raw.githubusercontent.com/damiansikora85/BusSchedule/a9fa2ebcefecf990e8101e1f70ba97853b9bda9f/gtfs/stops.txt
      sha256: "1d20acdcdee46254d2a7b4608d8f93c9cc936c27c0af3d5799e7727d6e53848d"
    - file: gtfs/trips.txt
      url: https://raw.githubusercontent.com/damiansikora85/BusSchedule/a9fa2ebcefecf990e8101e1f70ba97853b9bda9f/gtfs/trips.txt
      sha256: "d6160dd263ee6b553b90468d3cd91aae94de8c422d3043585e2f5e08b42c505f"
    - file: population/18/13.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet/1000/18/13.parquet
      sha256: "67ea0dba4746a7921e60bf796bfb114bf29f9459c3088ed7da0104b862b38307"
    - file: population/19/13.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet/1000/19/13.parquet
      sha256: "7c3eced07e3635edde9255d642d5b03a4403f41150111840dbca03d56aefee70"
