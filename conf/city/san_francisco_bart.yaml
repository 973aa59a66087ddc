# San Francisco Bay Area (BART), USA.
defaults: [files, _self_]
name: san_francisco_bart
date: "2022-10-04"
area_date: "2022-10-04"
catalogue:
  split: test
  gtfs:
    path: [bart.zip]
    credit: "Timetables: BART. Licence: not stated in this repo (MIT); transitland-lib cites the BART Developer License Agreement for BART feeds."
  population:
    path: [CA_2020_bg_data.csv]
    column: POP
    x: X
    y: "Y"
    credit: "Population: US Census 2020 counts on block-group geometric centroids, compiled by alecramsay/baseline; year: 2020. Licence: MIT (repo)."
  files:
    - file: bart.zip
      url: https://raw.githubusercontent.com/wklumpen/gtfs-lite/acb40a0f7f36954bf213c9615cd3eaca188ee6e1/data/bart.zip
      sha256: "873f5bd7f48819d9c7f280cfb9f34643a1061e08e6b85ab61f4cd4718cb9fa5b"
    - file: CA_2020_bg_data.csv
      url: https://raw.githubusercontent.com/alecramsay/baseline/64cae37bb1e998c8f8334e4cdfa21e5bcc0fb1c2/data/CA/CA_2020_bg_data.csv
      sha256: "8c7e4fdfd15f0a60734aaef80e1f592ab8b7ee12ced821a219b70e8d9f83ec22"
