# New York (subway, trimmed), USA.
# A trimmed subway feed: the A, F, J, Z and some shuttles are absent.
defaults: [files, _self_]
name: new_york
date: "2018-06-26"
area_date: "2018-06-26"
catalogue:
  split: train
  gtfs:
    path: [nyc_subway.zip]
    credit: "Timetables: MTA New York City Transit, trimmed copy in tidytransit. Licence: not stated (package: GPL)."
  population:
    path: [NJ_2020_bg_data.csv, NY_2020_bg_data.csv]
    column: POP
    x: X
    y: "Y"
    credit: "Population: US Census 2020 counts on block-group geometric centroids, compiled by alecramsay/baseline; year: 2020. Licence: MIT (repo)."
  files:
    - file: nyc_subway.zip
      url: https://raw.githubusercontent.com/r-transit/tidytransit/6a4a6825b799c9f95da09938821fca26368a62b9/inst/extdata/nyc_subway.zip
      sha256: "e8632dac0d2168df2d58352b8f2c651cdbc968b027ba5b442ec08b2d9f5c90eb"
    - file: NJ_2020_bg_data.csv
      url: https://raw.githubusercontent.com/alecramsay/baseline/a97db4b7ebaaa47c14e7b51dd666903b8c1b9b19/data/NJ/NJ_2020_bg_data.csv
      sha256: "1c15f454816acbb11aa7ec87442a7c77967bc99ef5c54b88ecace4bd00298379"
    - file: NY_2020_bg_data.csv
      url: https://raw.githubusercontent.com/alecramsay/baseline/a97db4b7ebaaa47c14e7b51dd666903b8c1b9b19/data/NY/NY_2020_bg_data.csv
      sha256: "d8f4458208011f0d31c57c7cfe9d3ffcb157e538c01e458b65a129a51f44eea0"
