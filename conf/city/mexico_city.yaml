# Mexico City, Mexico.
# Residents of the city proper only. Jobs: city.opportunities.column=jobs.
defaults: [files, _self_]
name: mexico_city
date: "2024-05-15"
area_date: "2024-05-15"
catalogue:
  split: test
  gtfs:
    path: [gtfs]
    credit: "Timetables: Government of Mexico City open data (9 operators: Metro, Metrobus, Tren Ligero, Suburbano, RTP and others). Licence: not stated for the feed (the holding repo is GPL-3.0)."
  population:
    path: [census_hex_fixed.geojson]
    column: pobtot
    credit: "Population: Transport for Cairo / NUMO study; census projected on hexagons (column names are those of INEGI: inferred); year: not stated (total fits the 2020 census). Licence: not stated."
  files:
    - file: gtfs/agency.txt
      url: https://raw.githubusercontent.com/FedeSS99/MCE-TSP-Optimizacion/27ecd8e39279b7b8e1989c90eed0a44cf5cadc28/data/agency.txt
      sha256: "23ca77f6d4812ea6c1735307179318e38137e305f80ef8805c9d47733363769c"
    - file: gtfs/calendar.txt
      url: https://raw.githubusercontent.com/FedeSS99/MCE-TSP-Optimizacion/27ecd8e39279b7b8e1989c90eed0a44cf5cadc28/data/calendar.txt
      sha256: "59eecca53fb9b63c088d520dcdb714052c424bd3d8bbfc551bd1a5f3efba3de2"
    - file: gtfs/frequencies.txt
      url: https://raw.githubusercontent.com/FedeSS99/MCE-TSP-Optimizacion/27ecd8e39279b7b8e1989c90eed0a44cf5cadc28/data/frequencies.txt
      sha256: "aaf0a2226f7f676a0e00651391ef8ba8c8bf85f6b9c177a708679ec39324d4d0"
    - file: gtfs/routes.txt
      url: https://raw.githubusercontent.com/FedeSS99/MCE-TSP-Optimizacion/27ecd8e39279b7b8e1989c90eed0a44cf5cadc28/data/routes.txt
      sha256: "cf21d65b22e0a1485009a7cd90f5fa263148b4bb49cc7eaab54626e360ca244e"
    - file: gtfs/stop_times.txt
      url: https://raw.githubusercontent.com/FedeSS99/MCE-TSP-Optimizacion/27ecd8e39279b7b8e1989c90eed0a44cf5cadc28/data/stop_times.txt
      sha256: "97d2707994a95b5b2cde169906c22cdec119aad15d66673f8bde0a9a44674bf8"
    - file: gtfs/stops.txt
      url: https://raw.githubusercontent.com/FedeSS99/MCE-TSP-Optimizacion/27ecd8e39279b7b8e1989c90eed0a44cf5cadc28/data/stops.txt
      sha256: "d06c34def51df754e0729b4ee724d37406989a36ef22b39016371ee1f07d7243"
    - file: gtfs/trips.txt
      url: https://raw.githubusercontent.com/FedeSS99/MCE-TSP-Optimizacion/27ecd8e39279b7b8e1989c90eed0a44cf5cadc28/data/trips.txt
      sha256: "6a2e84515de8d9d92fdb3bb6dfa9788837009df415e52623b2493b383917da38"
    - file: census_hex_fixed.geojson
      url: https://raw.githubusercontent.com/transportforcairo/wri-numo_access-analysis/ac9cc4315465e160a796c6189839c4e3e8d5184a/data_raw/Mexico%20City/level_i/census_hex_fixed.geojson
      sha256: "bf9f97af81135716fdd2eb48201423eeeff2583837d952c37f7957e68ae652d4"
