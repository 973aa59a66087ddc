# Steinkjer, Norway.
defaults: [files, _self_]
name: steinkjer
date: "2019-01-09"
area_date: "2019-01-09"
radius_km: 8
clip: {lon: 11.49, lat: 64.01, km: 14}
catalogue:
  split: test
  kind: town
  gtfs:
    path: [gtfs]
    credit: "Timetables: AtB (Trøndelag, northern region). Licence: not stated; the repository is MIT."
  population:
    path: [population/17/17.parquet]
    column: T
    sheet_cells: 256
    crs: EPSG:3035
    cell_m: 1000
    credit: "Population: Eurostat, Census 2021 1 km population grid (ESTAT_Census_2021_V2), tiled in jgaffuri/tiled-census2021; year: 2021. Licence: repository is EUPL-1.2; no separate data licence stated there."
  files:
    - file: gtfs/agency.txt
      url: https://raw.githubusercontent.com/remix/partridge/7b3d2c70281ef4f5437c3e48d786569c1702ebd8/tests/fixtures/region-nord-v2/agency.txt
      sha256: "0392177c9e12bde00c974135980701923b1e282613a65f1cd8573af9055f1aa3"
    - file: gtfs/calendar_dates.txt
      url: https://raw.githubusercontent.com/remix/partridge/7b3d2c70281ef4f5437c3e48d786569c1702ebd8/tests/fixtures/region-nord-v2/calendar_dates.txt
      sha256: "56fc5a59893b3fd45220d132be5aca829f58dbe199b04b3ee49036406b4dea17"
    - file: gtfs/routes.txt
      url: https://raw.githubusercontent.com/remix/partridge/7b3d2c70281ef4f5437c3e48d786569c1702ebd8/tests/fixtures/region-nord-v2/routes.txt
      sha256: "d328557034533425c1ebd575e24e7caae9194e5cb0220688f978a69b6ad023a5"
    - file: gtfs/stop_times.txt
      url: https://raw.githubusercontent.com/remix/partridge/7b3d2c70281ef4f5437c3e48d786569c1702ebd8/tests/fixtures/region-nord-v2/stop_times.txt
      sha256: "dbab34eae87b44fadb19adafbdda07633d962aa2cdd522fe5d6ae60aaee6fea9"
    - file: gtfs/stops.txt
      url: https://raw.githubusercontent.com/remix/partridge/7b3d2c70281ef4f5437c3e48d786569c1702ebd8/tests/fixtures/region-nord-v2/stops.txt
      sha256: "f54ac0fc54a4d666516d921dc1459a3a8c79badb23cd479afbd0c168c5c99412"
    - file: gtfs/trips.txt
      url: https://raw.githubusercontent.com/remix/partridge/7b3d2c70281ef4f5437c3e48d786569c1702ebd8/tests/fixtures/region-nord-v2/trips.txt
      sha256: "a77757e8b48e7a0b388b7b7c34824cca5f5f89058c67a6f57241f74a04679a0b"
    - file: population/17/17.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet/1000/17/17.parquet
      sha256: "f939fdb745c64e802a6431242bbab775e7689ac5748f164bde848b4f9db18a2c"
