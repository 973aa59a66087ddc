# Porto, Portugal.
defaults: [files, _self_]
name: porto
date: "2025-10-15"
area_date: "2025-10-15"
catalogue:
  split: test
  gtfs:
    path: [gtfs]
    credit: "Timetables: Metro do Porto. Licence: not stated."
  population:
    path: [population/10/8.parquet]
    column: T
    crs: EPSG:3035
    cell_m: 1000
    sheet_cells: 256
    credit: "Population: Eurostat, Census 2021 1 km population grid (ESTAT_Census_2021_V2), tiled in jgaffuri/tiled-census2021; year: 2021. Licence: repository is EUPL-1.2; no separate data licence stated there."
  files:
    - file: gtfs/agency.txt
      url: https://raw.githubusercontent.com/MIA-CDFR/CIN_GRUPO6/febcd05222bab55f4ebec1491ebca0d7f5d3676c/code/feeds/gtfs_metro/agency.txt
      sha256: "6f2f3b092c66b8cdb8fec78c2d13c53b08eff1e1347763a333acdd5af7bd9889"
    - file: gtfs/calendar.txt
      url: https://raw.githubusercontent.com/MIA-CDFR/CIN_GRUPO6/febcd05222bab55f4ebec1491ebca0d7f5d3676c/code/feeds/gtfs_metro/calendar.txt
      sha256: "6ca60feac6f2e33c5190a9c6079bb9dea78d309b340cd696f691d3acd9ef9909"
    - file: gtfs/calendar_dates.txt
      url: https://raw.githubusercontent.com/MIA-CDFR/CIN_GRUPO6/febcd05222bab55f4ebec1491ebca0d7f5d3676c/code/feeds/gtfs_metro/calendar_dates.txt
      sha256: "2a914f450a9b3202d1113f22161d0dd1f1a4f427b652793d70571820c4c69fa0"
    - file: gtfs/routes.txt
      url: https://raw.githubusercontent.com/MIA-CDFR/CIN_GRUPO6/febcd05222bab55f4ebec1491ebca0d7f5d3676c/code/feeds/gtfs_metro/routes.txt
      sha256: "54660643979f9aff0701f8746ef1ed0ef48537acc8da98cf5969a1792bf87471"
    - file: gtfs/stop_times.txt
      url: https://raw.githubusercontent.com/MIA-CDFR/CIN_GRUPO6/febcd05222bab55f4ebec1491ebca0d7f5d3676c/code/feeds/gtfs_metro/stop_times.txt
      sha256: "131a70695e285e2b89cb1efe3d79f6e8889f857a4e84c460beb83a03cff06c97"
    - file: gtfs/stops.txt
      url: https://raw.githubusercontent.com/MIA-CDFR/CIN_GRUPO6/febcd05222bab55f4ebec1491ebca0d7f5d3676c/code/feeds/gtfs_metro/stops.txt
      sha256: "07c174fdb2f469c5fa25a3c69362d0b4a6d9dcf7a53e8e2982cc2b2bde21e56f"
    - file: gtfs/transfers.txt
      url: https://raw.githubusercontent.com/MIA-CDFR/CIN_GRUPO6/febcd05222bab55f4ebec1491ebca0d7f5d3676c/code/feeds/gtfs_metro/transfers.txt
      sha256: "5b937650f01c24733baefb3b9d3e00a9794318eef3c2c57a7579f2be43986c52"
    - file: gtfs/trips.txt
      url: https://raw.githubusercontent.com/MIA-CDFR/CIN_GRUPO6/febcd05222bab55f4ebec1491ebca0d7f5d3676c/code/feeds/gtfs_metro/trips.txt
      sha256: "cd14de393a701eacd33fe7b3e745c734d192c2aa737251c510101a3b1248bb08"
    - file: population/10/8.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet_total/1000/10/8.parquet
      sha256: "b2f00e36e7b53d0206f8d114a1aeda78f39821abdb77dce754c1b993cd357d5e"
