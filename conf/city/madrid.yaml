# Madrid, Spain.
defaults: [files, _self_]
name: madrid
date: "2025-10-15"
area_date: "2025-10-15"
catalogue:
  split: train
  gtfs:
    path: [gtfs]
    credit: "Timetables: Consorcio Regional de Transportes de Madrid. Licence: not stated."
  population:
    path: [population/12/7.parquet, population/12/8.parquet]
    column: T
    crs: EPSG:3035
    cell_m: 1000
    sheet_cells: 256
    credit: "Population: Eurostat, Census 2021 1 km population grid (ESTAT_Census_2021_V2), tiled in jgaffuri/tiled-census2021; year: 2021. Licence: repository is EUPL-1.2; no separate data licence stated there."
  files:
    - file: gtfs/agency.txt
      url: https://raw.githubusercontent.com/w0lfpy/MadridSubway/b3716dcb7fd0b247d6a779f17fef7a134bf0e092/data/agency.txt
      sha256: "3e0b4351fd6b3d53846f8b3781d773c7538f69108189fbe4bbfc83c44060e9a0"
    - file: gtfs/calendar.txt
      url: https://raw.githubusercontent.com/w0lfpy/MadridSubway/b3716dcb7fd0b247d6a779f17fef7a134bf0e092/data/calendar.txt
      sha256: "493e06b496e37b8c15723fcfc8e3659cb65316c56914faa1dab2c515cc4af0cb"
    - file: gtfs/calendar_dates.txt
      url: https://raw.githubusercontent.com/w0lfpy/MadridSubway/b3716dcb7fd0b247d6a779f17fef7a134bf0e092/data/calendar_dates.txt
      sha256: "3807f360b82026c1a5699244c7ea31ea71ecadd77d2e8318b142b4881bb179d7"
    - file: gtfs/feed_info.txt
      url: https://raw.githubusercontent.com/w0lfpy/MadridSubway/b3716dcb7fd0b247d6a779f17fef7a134bf0e092/data/feed_info.txt
      sha256: "6eaad135277de966d11ee51f816108f5302ea3ba55bdc64a39dfa830de916c08"
    - file: gtfs/frequencies.txt
      url: https://raw.githubusercontent.com/w0lfpy/MadridSubway/b3716dcb7fd0b247d6a779f17fef7a134bf0e092/data/frequencies.txt
      sha256: "9077c1f0fa7f85b98d9a39c9b56ba857c92162d634e014a5314d2ed3a4d13d25"
    - file: gtfs/routes.txt
      url: https://raw.githubusercontent.com/w0lfpy/MadridSubway/b3716dcb7fd0b247d6a779f17fef7a134bf0e092/data/routes.txt
      sha256: "b1d8826138d29d9fb5ad82a0e52903be0fd54f1364ce257828e3007f33daae63"
    - file: gtfs/stop_times.txt
      url: https://raw.githubusercontent.com/w0lfpy/MadridSubway/b3716dcb7fd0b247d6a779f17fef7a134bf0e092/data/stop_times.txt
      sha256: "cc3e1e1ed19dc048776884e53c655e6a82155f203bd2f1b342bf229d1f3c63c0"
    - file: gtfs/stops.txt
      url: https://raw.githubusercontent.com/w0lfpy/MadridSubway/b3716dcb7fd0b247d6a779f17fef7a134bf0e092/data/stops.txt
      sha256: "c90115735544439c399792b2c1daacea491d2745f134f4a9bf01973421fd8f17"
    - file: gtfs/trips.txt
      url: https://raw.githubusercontent.com/w0lfpy/MadridSubway/b3716dcb7fd0b247d6a779f17fef7a134bf0e092/data/trips.txt
      sha256: "11d3b9f550d92d2db7e8f785858a96716165f9766c287a10121c60ad51f42328"
    - file: population/12/7.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet_total/1000/12/7.parquet
      sha256: "03cdf666b7c60fb3127183bc97d9c644accf06427b6d2c2c9c488ee4a360a1dc"
    - file: population/12/8.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet_total/1000/12/8.parquet
      sha256: "d6556c17d679afc1ab0b854bfab44dc78a542bc60bc9fbe7f5b16382827bf3fe"
