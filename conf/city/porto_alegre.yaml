# The centre of Porto Alegre, Brazil, with its streets of 2020.
# Its only hubs lie on the northern edge, hence the wide radius.
defaults: [files, _self_]
name: porto_alegre
date: "2019-05-15"
area_date: "2019-05-15"
radius_km: 15
clip: {lon: -51.204, lat: -30.054, km: 6.2}
streets: poa_osm.pbf
catalogue:
  split: train
  gtfs:
    path: [poa.zip, poa_trensurb.zip]
    credit: "Timetables: EPTC and Trensurb, cut by Ipea for r5r. Licence: not stated for the data; r5r is MIT."
  population:
    path: [poa_hexgrid.csv]
    column: population
    credit: "Population: Ipea, sample data of r5r; year: not stated. Licence: not stated for the data; r5r is MIT."
  files:
    - file: poa_osm.pbf
      url: https://raw.githubusercontent.com/ipeaGIT/r5r/65e61dfce4c24e53293b9c919c701399f752f549/r-package/inst/extdata/poa/poa_osm.pbf
      sha256: "d0d692b2b13c3ccabb494856966ea40068fbb3b6d5534b70b9234c74f465787d"
    - file: poa.zip
      url: https://raw.githubusercontent.com/ipeaGIT/r5r/f559d55fa991f5829be639b81dce665a45d42fa1/r-package/inst/extdata/poa/poa.zip
      sha256: "7bb43b85027a3a1157c13665137b2fceb2b00d8a66492eaa3d31130c2eedf3d2"
    - file: poa_trensurb.zip
      url: https://raw.githubusercontent.com/ipeaGIT/r5r/65e61dfce4c24e53293b9c919c701399f752f549/r-package/inst/extdata/poa/poa_trensurb.zip
      sha256: "1c0162e0b7c76604c79037e9e9879f94325989b3775cec854e93fe9473fd99f1"
    - file: poa_hexgrid.csv
      url: https://raw.githubusercontent.com/ipeaGIT/r5r/65e61dfce4c24e53293b9c919c701399f752f549/r-package/inst/extdata/poa/poa_hexgrid.csv
      sha256: "2ed19dde671d13736faadba1a614650c93c2b7b96ec64ce1889d23b5796e5c8a"
