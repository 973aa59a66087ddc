# Aranda de Duero, Spain.
defaults: [files, _self_]
name: aranda_de_duero
date: "2026-01-14"
area_date: "2026-01-14"
radius_km: 8
catalogue:
  split: train
  kind: town
  gtfs:
    path: [gtfs]
    credit: "Timetables: Bus Urbano Aranda. Licence: AGPL-3.0 (the repository, whose README applies it to the data)."
  population:
    path: [population/12/8.parquet]
    column: T
    sheet_cells: 256
    crs: EPSG:3035
    cell_m: 1000
    credit: "Population: Eurostat, Census 2021 1 km population grid (ESTAT_Census_2021_V2), tiled in jgaffuri/tiled-census2021; year: 2021. Licence: repository is EUPL-1.2; no separate data licence stated there."
  files:
    - file: gtfs/agency.txt
      url: https://raw.githubusercontent.com/arandadeduero/gtfs-busurbano/413ab947477c69b6d3d8d97f1371b6a66d4d9dd1/agency.txt
      sha256: "2d07a5008e5723ec368234f9ec3ae83974f8bc9c51148440e78aa62e41fa1825"
    - file: gtfs/calendar.txt
      url: https://raw.githubusercontent.com/arandadeduero/gtfs-busurbano/413ab947477c69b6d3d8d97f1371b6a66d4d9dd1/calendar.txt
      sha256: "95793d6b89b57729b30929999298c09187102742d322b6e87199ee2929610f6b"
    - file: gtfs/calendar_dates.txt
      url: https://raw.githubusercontent.com/arandadeduero/gtfs-busurbano/413ab947477c69b6d3d8d97f1371b6a66d4d9dd1/calendar_dates.txt
      sha256: "0b2ebe360720dc2d5591643b0b006061edf55f4c564343e91b9191d831cb7923"
    - file: gtfs/feed_info.txt
      url: https://raw.githubusercontent.com/arandadeduero/gtfs-busurbano/413ab947477c69b6d3d8d97f1371b6a66d4d9dd1/feed_info.txt
      sha256: "b0ab34f21835187f90ff1ad39aade425b1ad7ac33bd1666d8ee89e38fda7f039"
    - file: gtfs/routes.txt
      url: https://raw.githubusercontent.com/arandadeduero/gtfs-busurbano/413ab947477c69b6d3d8d97f1371b6a66d4d9dd1/routes.txt
      sha256: "dbdf9ae9bc464a475286336f03e31a669423043140f535d1b09fcc9066566e72"
    - file: gtfs/stop_times.txt
      url: https://raw.githubusercontent.com/arandadeduero/gtfs-busurbano/413ab947477c69b6d3d8d97f1371b6a66d4d9dd1/stop_times.txt
      sha256: "16a69e21f9bcfba35960c5bfab9c498b2dd72c3789251150ffb70c0fc66bbd63"
    - file: gtfs/stops.txt
      url: https://raw.githubusercontent.com/arandadeduero/gtfs-busurbano/413ab947477c69b6d3d8d97f1371b6a66d4d9dd1/stops.txt
      sha256: "9e8229506b8f436671ac85805b0203a70aacde17df1d7fc1c349e89c7c6c465d"
    - file: gtfs/trips.txt
      url: https://raw.githubusercontent.com/arandadeduero/gtfs-busurbano/413ab947477c69b6d3d8d97f1371b6a66d4d9dd1/trips.txt
      sha256: "b3249d77d171a719937569e61b46084dbcc3cae362039dc905b4e30de4baca86"
    - file: population/12/8.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet/1000/12/8.parquet
      sha256: "994a67229214ffa851cd5dc0c0986b6c0c733b78b484073a7e4861ff57ae2a56"
