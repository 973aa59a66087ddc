# Your own GTFS and population files. What is null is found in the files; see docs/your-city.md.
_target_: accesseq.inputs.catalogue.configured_city
name: null
gtfs: null # a zip, a folder, or a list of them; a place without transit needs none
date: null # YYYY-MM-DD; by default an ordinary working day of the feed
start: ${demand.window.start}
end: ${demand.window.end} # excluded
modes: all # or rail, or a list from tram, metro, train, bus, ferry, cable, other
hubs: null # the modes whose stops DRT may feed; by default rail, or all if there is hardly any
hub_stops: [] # or those stops themselves, by id or name
exclude_services: []
tile_km: 1.0
radius_km: null # the study area is the tiles this near a hub stop; 5 unless there is a boundary
radius_from: ${oc.select:preset.radius_from,hubs} # or stops: near any stop, and then 10 km
area_date: null # the study area lies around the stops of all days; or of this day's morning alone
boundary: null # a polygon file: whose residents count and may be served
buffer_km: null # tiles this far outside are destinations only; 5 with a boundary, else 0
streets: null # OpenStreetMap files, to walk and drive on
detour: 1.3 # lengthens straight lines where there are no streets
clip: {lon: null, lat: null, km: null}
population: &counts # by default GHS-POP
  path: null
  column: null
  x: null
  y: null
  crs: null
  cell_m: null
  corner: null
  density: null
  layer: null
  nodata: null
  sheet_cells: null
  where: {} # as in +city.population.where.year=2021, if each zone has several rows
opportunities: *counts # by default the residents
groups: {} # as in +city.groups.no_car.column=NO_CAR
destinations: {} # as in +city.destinations.hospital.path=hospitals.csv
credits: []
