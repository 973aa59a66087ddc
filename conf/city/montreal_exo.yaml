# Montreal (exo commuter rail), Canada.
# Commuter rail only; census tracts are coarser than the tiles in the suburbs.
defaults: [files, _self_]
name: montreal_exo
date: "2024-07-23"
area_date: "2024-07-23"
catalogue:
  split: test
  gtfs:
    path: [20240722-20240818.zip]
    credit: "Timetables: exo. Licence: not stated for the data (repo: Apache-2.0)."
  population:
    path: [ct_centroids.geojson]
    column: pop21
    credit: "Population: Statistics Canada census, tract centroids by School of Cities (University of Toronto); year: 2021. Licence: not stated."
  files:
    - file: 20240722-20240818.zip
      url: https://raw.githubusercontent.com/mtransitapps/ca-montreal-amt-train-android/fd408a8a2c2f54b4ac1089e870d34571acefa5fb/agency-parser/archive/20240722-20240818.zip
      sha256: "62e93a3318885d8b652e65003998aa9eaabc754f4e2749026c5000553d223442"
    - file: ct_centroids.geojson
      url: https://raw.githubusercontent.com/schoolofcities/population-change-canadian-cities-1996-2021/75ff0b265b36a8659b1d974eb1550f971e6880e8/data_prep/ct_centroids.geojson
      sha256: "c8a76a3432365847884b44d8b2ea149cebeb4bbbb8bfbd00a16d5489c466e769"
