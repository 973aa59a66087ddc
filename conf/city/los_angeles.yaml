# Los Angeles (Metro Rail), USA.
defaults: [files, _self_]
name: los_angeles
date: "2022-10-11"
area_date: "2022-10-11"
catalogue:
  split: train
  gtfs:
    path: [gtfs_rail.zip]
    credit: "Timetables: LA Metro. Licence: Metro developer terms and conditions."
  population:
    path: [CA_2020_bg_data.csv]
    column: POP
    x: X
    y: "Y"
    credit: "Population: US Census 2020 counts on block-group geometric centroids, compiled by alecramsay/baseline; year: 2020. Licence: MIT (repo)."
  files:
    - file: gtfs_rail.zip
      url: https://raw.githubusercontent.com/LACMTA/gtfs-rail/b1df15f7cb9692de170be2c705935740cb31fa1b/gtfs_rail.zip
      sha256: "5aac2a213befb517e8a64b4405e415a66b6fab6e9a75241e0ce2ba635e29ba11"
    - file: CA_2020_bg_data.csv
      url: https://raw.githubusercontent.com/alecramsay/baseline/64cae37bb1e998c8f8334e4cdfa21e5bcc0fb1c2/data/CA/CA_2020_bg_data.csv
      sha256: "8c7e4fdfd15f0a60734aaef80e1f592ab8b7ee12ced821a219b70e8d9f83ec22"
