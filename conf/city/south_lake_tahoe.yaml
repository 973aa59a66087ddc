# South Lake Tahoe and Carson Valley, United States.
defaults: [files, _self_]
name: south_lake_tahoe
date: "2020-01-15"
area_date: "2020-01-15"
radius_km: 8
clip: {lon: -119.88, lat: 38.94, km: 17}
catalogue:
  split: test
  kind: town
  gtfs:
    path: [gtfs]
    credit: "Timetables: Tahoe Transportation District (feed by Trillium Solutions, Inc.). Licence: not stated."
  population:
    path: [CA_2020_bg_data.csv, NV_2020_block_data.csv]
    column: POP
    x: "X"
    y: "Y"
    crs: EPSG:4326
    credit: "Population: US Census 2020 counts on geometric centroids, compiled by alecramsay/baseline; year: 2020. Licence: MIT (repo)."
  files:
    - file: gtfs/agency.txt
      url: https://raw.githubusercontent.com/BlinkTagInc/ttd-gtfs/b0b21dadd27d1335e0d5b35b651bd2c4848b0c4c/agency.txt
      sha256: "ca905da355e3ea6c541c2a25a1b28cc424b96bbfcdfccaa597348369a54364e0"
    - file: gtfs/calendar.txt
      url: https://raw.githubusercontent.com/BlinkTagInc/ttd-gtfs/b0b21dadd27d1335e0d5b35b651bd2c4848b0c4c/calendar.txt
      sha256: "592a1838fcba24a3c9e044c88b9fba8f57aef6eec0e3a4cffa4bf9fb734be160"
    - file: gtfs/calendar_dates.txt
      url: https://raw.githubusercontent.com/BlinkTagInc/ttd-gtfs/b0b21dadd27d1335e0d5b35b651bd2c4848b0c4c/calendar_dates.txt
      sha256: "4d671f2a3e16daedce409b76fb33a60794b01480b333a49634a91f68c4302a77"
    - file: gtfs/feed_info.txt
      url: https://raw.githubusercontent.com/BlinkTagInc/ttd-gtfs/b0b21dadd27d1335e0d5b35b651bd2c4848b0c4c/feed_info.txt
      sha256: "24be40e71afd4979fec9b58c7c3a42b63fad5ed4aab7326df7035ca074ede80e"
    - file: gtfs/frequencies.txt
      url: https://raw.githubusercontent.com/BlinkTagInc/ttd-gtfs/b0b21dadd27d1335e0d5b35b651bd2c4848b0c4c/frequencies.txt
      sha256: "f84af99e7ecfdd92cb9c8987d6028a3bca03b3847251212e739666ce9f4f45bc"
    - file: gtfs/routes.txt
      url: https://raw.githubusercontent.com/BlinkTagInc/ttd-gtfs/b0b21dadd27d1335e0d5b35b651bd2c4848b0c4c/routes.txt
      sha256: "fec0b274dff05710d74d67687d81b7973171daeb571917d2bc83f7f4f3498235"
    - file: gtfs/stop_times.txt
      url: https://raw.githubusercontent.com/BlinkTagInc/ttd-gtfs/b0b21dadd27d1335e0d5b35b651bd2c4848b0c4c/stop_times.txt
      sha256: "827491fb69b15aa1e7fb72609903ef509b9cd33a7ad27131bc07f43f25aecf33"
    - file: gtfs/stops.txt
      url: https://raw.githubusercontent.com/BlinkTagInc/ttd-gtfs/b0b21dadd27d1335e0d5b35b651bd2c4848b0c4c/stops.txt
      sha256: "f84a437bc4389598c50496bf12c35bc1e9794aff1303da107e4d3ddaf5ccb286"
    - file: gtfs/transfers.txt
      url: https://raw.githubusercontent.com/BlinkTagInc/ttd-gtfs/b0b21dadd27d1335e0d5b35b651bd2c4848b0c4c/transfers.txt
      sha256: "9fb790030177e7e324465bc1b2be93b14f5ac7b423f199eb21b7bbab8b421bf2"
    - file: gtfs/trips.txt
      url: https://raw.githubusercontent.com/BlinkTagInc/ttd-gtfs/b0b21dadd27d1335e0d5b35b651bd2c4848b0c4c/trips.txt
      sha256: "e53a714f4a45357db196e251a4c6508f445c9e2594c9b55a9444cfb90eed81f2"
    - file: CA_2020_bg_data.csv
      url: https://raw.githubusercontent.com/alecramsay/baseline/64cae37bb1e998c8f8334e4cdfa21e5bcc0fb1c2/data/CA/CA_2020_bg_data.csv
      sha256: "8c7e4fdfd15f0a60734aaef80e1f592ab8b7ee12ced821a219b70e8d9f83ec22"
    - file: NV_2020_block_data.csv
      url: https://raw.githubusercontent.com/alecramsay/baseline/64cae37bb1e998c8f8334e4cdfa21e5bcc0fb1c2/data/NV/NV_2020_block_data.csv
      sha256: "b88d6fea09429fe10ed1a0301338c935409c50a5401eefc0eec5a823b4a393d7"
