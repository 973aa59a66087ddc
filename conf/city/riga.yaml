# Riga, Latvia.
defaults: [files, _self_]
name: riga
date: "2019-10-16"
area_date: "2019-10-16"
catalogue:
  split: train
  gtfs:
    path: [gtfs.zip]
    credit: "Timetables: Rīgas satiksme. Licence: not stated."
  population:
    path: [population/20/14.parquet, population/20/15.parquet]
    column: T
    crs: EPSG:3035
    cell_m: 1000
    sheet_cells: 256
    credit: "Population: Eurostat, Census 2021 1 km population grid (ESTAT_Census_2021_V2), tiled in jgaffuri/tiled-census2021; year: 2021. Licence: repository is EUPL-1.2; no separate data licence stated there."
  files:
    - file: gtfs.zip
      url: https://raw.githubusercontent.com/sergey-rubtsov/riga/aa18653e0b41d0ee831dfc3e1fbe915b41db8c91/data/gtfs.zip
      sha256: "dbab7f8693fbd6ee44934b5555374296f3821792cbcf6f32f5ccfa87dbe837e5"
    - file: population/20/14.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet_total/1000/20/14.parquet
      sha256: "63f9ab4a630a4ae36238829d757a400818a880078683d9f2de8929bb267e096d"
    - file: population/20/15.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet_total/1000/20/15.parquet
      sha256: "3971bf96dcd8bbda78f1df3dda3fffb0f43a29000a6ddf20fdbc7665af19a8a5"
