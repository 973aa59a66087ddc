# Chicago (Metra), USA.
# Commuter rail only.
defaults: [files, _self_]
name: chicago_metra
date: "2017-06-13"
area_date: "2017-06-13"
catalogue:
  split: train
  gtfs:
    path: [schedule.zip]
    credit: "Timetables: Metra. Licence: not stated."
  population:
    path: [IL_2020_bg_data.csv, WI_2020_bg_data.csv]
    column: POP
    x: X
    y: "Y"
    credit: "Population: US Census 2020 counts on block-group geometric centroids, compiled by alecramsay/baseline; year: 2020. Licence: MIT (repo)."
  files:
    - file: schedule.zip
      url: https://raw.githubusercontent.com/philnielsen/alexa-metra/c6e3235481c2cb1d5670e2a34e89195e70a8f30b/schedule.zip
      sha256: "3462a9dd8bec20ada6c906ad52bc7959c38fc099afb7daaf489b6bbaebf17dde"
    - file: IL_2020_bg_data.csv
      url: https://raw.githubusercontent.com/alecramsay/baseline/a97db4b7ebaaa47c14e7b51dd666903b8c1b9b19/data/IL/IL_2020_bg_data.csv
      sha256: "a16c8c029506b547d7fa5c222c6ecc1727d1727cc7fa3f28a4f007ee3725724c"
    - file: WI_2020_bg_data.csv
      url: https://raw.githubusercontent.com/alecramsay/baseline/a97db4b7ebaaa47c14e7b51dd666903b8c1b9b19/data/WI/WI_2020_bg_data.csv
      sha256: "b60206298ad73e22dde943a57846195f37066d0392a1e4f0a99a2a52e9f42785"
