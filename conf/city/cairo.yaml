# Cairo, Egypt.
# The summer and winter timetables are both marked as running; winter is kept. Jobs:
# city.opportunities.column=jobs_total.
defaults: [files, _self_]
name: cairo
date: "2022-01-12"
area_date: "2022-01-12"
exclude_services: [summer_std]
catalogue:
  split: train
  gtfs:
    path: [nat_metro_3_lines.zip]
    credit: "Timetables: Transport for Cairo (Cairo Metro). Licence: not stated."
  population:
    path: [zones_w_micromobility_providers.geojson]
    column: pop_2018_c
    credit: "Population: Transport for Cairo / NUMO study; census-area figures projected on hexagons; year: 2018 (from the column name). Licence: not stated."
  files:
    - file: nat_metro_3_lines.zip
      url: https://raw.githubusercontent.com/transportforcairo/wri-numo_access-analysis/ac9cc4315465e160a796c6189839c4e3e8d5184a/data_raw/Cairo/GTFS/nat_metro_3_lines.zip
      sha256: "fc3ef8c4fb67555658338b345d9334384aefa0fbe088ed877bfeca86b02de8c9"
    - file: zones_w_micromobility_providers.geojson
      url: https://raw.githubusercontent.com/transportforcairo/wri-numo_access-analysis/ac9cc4315465e160a796c6189839c4e3e8d5184a/data/Cairo/level_i_ii/zones_w_micromobility_providers.geojson
      sha256: "3784ae2768788ca1f8cefb607b4231ea44693ee76f226d998edcaff130622055"
