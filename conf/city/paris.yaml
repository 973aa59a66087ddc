# Paris, France.
# Metro only, as one feed per line.
defaults: [files, _self_]
name: paris
date: "2019-03-13"
area_date: "2019-03-13"
catalogue:
  split: test
  gtfs:
    path:
      - RATP_GTFS_METRO_1.zip
      - RATP_GTFS_METRO_2.zip
      - RATP_GTFS_METRO_3.zip
      - RATP_GTFS_METRO_3b.zip
      - RATP_GTFS_METRO_4.zip
      - RATP_GTFS_METRO_5.zip
      - RATP_GTFS_METRO_6.zip
      - RATP_GTFS_METRO_7.zip
      - RATP_GTFS_METRO_7b.zip
      - RATP_GTFS_METRO_8.zip
      - RATP_GTFS_METRO_9.zip
      - RATP_GTFS_METRO_10.zip
      - RATP_GTFS_METRO_11.zip
      - RATP_GTFS_METRO_12.zip
      - RATP_GTFS_METRO_13.zip
      - RATP_GTFS_METRO_14.zip
    credit: "Timetables: RATP. Licence: not stated."
  population:
    path: [population/14/11.parquet]
    column: T
    crs: EPSG:3035
    cell_m: 1000
    sheet_cells: 256
    credit: "Population: Eurostat, Census 2021 1 km population grid (ESTAT_Census_2021_V2), tiled in jgaffuri/tiled-census2021; year: 2021. Licence: repository is EUPL-1.2; no separate data licence stated there."
  files:
    - file: RATP_GTFS_METRO_1.zip
      url: https://raw.githubusercontent.com/projet-myway/v0/d53d1677f72152eb5cf265ef3f6779fbebbc4960/RATP_GTFS_LINES/RATP_GTFS_METRO_1.zip
      sha256: "448cb7607c1f67927e374654af3968712981f152fd1d1c83678aecd8e96d79fd"
    - file: RATP_GTFS_METRO_2.zip
      url: https://raw.githubusercontent.com/projet-myway/v0/d53d1677f72152eb5cf265ef3f6779fbebbc4960/RATP_GTFS_LINES/RATP_GTFS_METRO_2.zip
      sha256: "a60ea5478285e30fdab7f2a5bcf0b24aa7f15047c5c8b8f9389d3bcd4aad2aa8"
    - file: RATP_GTFS_METRO_3.zip
      url: https://raw.githubusercontent.com/projet-myway/v0/d53d1677f72152eb5cf265ef3f6779fbebbc4960/RATP_GTFS_LINES/RATP_GTFS_METRO_3.zip
      sha256: "66b112a026b1d42180d7d59bacbd5553a7b6c5e5351fc2cb7c0eb566b87677e8"
    - file: RATP_GTFS_METRO_3b.zip
      url: https://raw.githubusercontent.com/projet-myway/v0/d53d1677f72152eb5cf265ef3f6779fbebbc4960/RATP_GTFS_LINES/RATP_GTFS_METRO_3b.zip
      sha256: "e68fd7244f21fa888369c28420762f7cec8ad8725c5c27cedd407a0d499b598f"
    - file: RATP_GTFS_METRO_4.zip
      url: https://raw.githubusercontent.com/projet-myway/v0/d53d1677f72152eb5cf265ef3f6779fbebbc4960/RATP_GTFS_LINES/RATP_GTFS_METRO_4.zip
      sha256: "9c0a5b5c70a57f73d9b6e0f8a82519a2dfbd30acd20072d98d389bbc0be3b9aa"
    - file: RATP_GTFS_METRO_5.zip
      url: https://raw.githubusercontent.com/projet-myway/v0/d53d1677f72152eb5cf265ef3f6779fbebbc4960/RATP_GTFS_LINES/RATP_GTFS_METRO_5.zip
      sha256: "e9c4f1d79488a3e8cb8056c4de4658a0dfb1fe2d967f516bef494f0949e82d8e"
    - file: RATP_GTFS_METRO_6.zip
      url: https://raw.githubusercontent.com/projet-myway/v0/d53d1677f72152eb5cf265ef3f6779fbebbc4960/RATP_GTFS_LINES/RATP_GTFS_METRO_6.zip
      sha256: "8eee3941ece2422264c50d75b6f564b7dc95edf47d401c33d14401461f9edfa4"
    - file: RATP_GTFS_METRO_7.zip
      url: https://raw.githubusercontent.com/projet-myway/v0/d53d1677f72152eb5cf265ef3f6779fbebbc4960/RATP_GTFS_LINES/RATP_GTFS_METRO_7.zip
      sha256: "34fed6bc09f077b743453401e3e56d15811773a827a463feb75971a1dc46c993"
    - file: RATP_GTFS_METRO_7b.zip
      url: https://raw.githubusercontent.com/projet-myway/v0/d53d1677f72152eb5cf265ef3f6779fbebbc4960/RATP_GTFS_LINES/RATP_GTFS_METRO_7b.zip
      sha256: "ae0b4f02224a72e250ebad4d2bb5c50fc754394331ec59c7c2449ca72e57fd4f"
    - file: RATP_GTFS_METRO_8.zip
      url: https://raw.githubusercontent.com/projet-myway/v0/d53d1677f72152eb5cf265ef3f6779fbebbc4960/RATP_GTFS_LINES/RATP_GTFS_METRO_8.zip
      sha256: "2bcde9a5983823023130097cdf8044c28df68b339ae009e779c6bfc68e0e738b"
    - file: RATP_GTFS_METRO_9.zip
      url: https://raw.githubusercontent.com/projet-myway/v0/d53d1677f72152eb5cf265ef3f6779fbebbc4960/RATP_GTFS_LINES/RATP_GTFS_METRO_9.zip
      sha256: "8550b6fd611d116b41ed012696d5f961890b0f2dd7f6c6bf37b45fd23ced593d"
    - file: RATP_GTFS_METRO_10.zip
      url: https://raw.githubusercontent.com/projet-myway/v0/d53d1677f72152eb5cf265ef3f6779fbebbc4960/RATP_GTFS_LINES/RATP_GTFS_METRO_10.zip
      sha256: "3f5d3247e8d3d6ab57b0d6d55fd102e90b823ac667ef2e454a0b38acfaee4ce0"
    - file: RATP_GTFS_METRO_11.zip
      url: https://raw.githubusercontent.com/projet-myway/v0/d53d1677f72152eb5cf265ef3f6779fbebbc4960/RATP_GTFS_LINES/RATP_GTFS_METRO_11.zip
      sha256: "c64ea70b5c625a11910966e6b08e5c53e372500707b9718690ef654840193994"
    - file: RATP_GTFS_METRO_12.zip
      url: https://raw.githubusercontent.com/projet-myway/v0/d53d1677f72152eb5cf265ef3f6779fbebbc4960/RATP_GTFS_LINES/RATP_GTFS_METRO_12.zip
      sha256: "8076466b18b0a0429a2568100c191870a49d3dc7c63d84d65cd738a8c8a943d5"
    - file: RATP_GTFS_METRO_13.zip
      url: https://raw.githubusercontent.com/projet-myway/v0/d53d1677f72152eb5cf265ef3f6779fbebbc4960/RATP_GTFS_LINES/RATP_GTFS_METRO_13.zip
      sha256: "605d46e4e278fee644720b4821278948fa5784d51048a5103551b953cc2f6253"
    - file: RATP_GTFS_METRO_14.zip
      url: https://raw.githubusercontent.com/projet-myway/v0/d53d1677f72152eb5cf265ef3f6779fbebbc4960/RATP_GTFS_LINES/RATP_GTFS_METRO_14.zip
      sha256: "643d0c56862d2bef021557d1e263465ba654098acb63277507aeab017bd6bbb7"
    - file: population/14/11.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet_total/1000/14/11.parquet
      sha256: "78f48696436735e534e234f0be02aeba7a9d37eee5075d7d2bce3f87b5da4ee8"
