# Milan, Italy, with its streets of 2015: metro line M2, five trams and nine buses.
# The outermost tiles lie beyond the extract, and use the detour.
defaults: [files, _self_]
name: milan
date: "2014-10-22"
area_date: "2014-10-22"
streets: milan_italy_small.osm.pbf
catalogue:
  split: validation
  gtfs:
    path: [milano_small_gtfs.zip]
    credit: "Timetables: ATM / AMAT Milano, cut to 15 routes by the OpenTripPlanner project. Licence: not stated."
  population:
    path: [population/16/9.parquet]
    column: T
    crs: EPSG:3035
    cell_m: 1000
    sheet_cells: 256
    credit: "Population: Eurostat, Census 2021 1 km population grid (ESTAT_Census_2021_V2), tiled in jgaffuri/tiled-census2021; year: 2021. Licence: repository is EUPL-1.2; no separate data licence stated there."
  files:
    - file: milan_italy_small.osm.pbf
      url: https://raw.githubusercontent.com/opentripplanner/OpenTripPlanner/ede088868f685508fcb824151d82052e723b1cc6/src/test/resources/org/opentripplanner/graph_builder/impl/milan_italy_small.osm.pbf
      sha256: "d038e14b6774b6e09a8b5ce97180adbf0a5aa737e445ed6eab4c96c7a145a702"
    - file: milano_small_gtfs.zip
      url: https://raw.githubusercontent.com/opentripplanner/OpenTripPlanner/ede088868f685508fcb824151d82052e723b1cc6/src/test/resources/org/opentripplanner/graph_builder/impl/milano_small_gtfs.zip
      sha256: "b06e99a77407bdeca6a11da1674c5936941481de7683468d65741df0c4813ef6"
    - file: population/16/9.parquet
      url: https://raw.githubusercontent.com/jgaffuri/tiled-census2021/bb6c3000f6935d671ee02cbca7672a61fe8099fa/pub/v2/parquet_total/1000/16/9.parquet
      sha256: "0c917f6e1efcdaa66ef42ced6847a1e597d69307e2cf996ebed4ee0b967394b8"
