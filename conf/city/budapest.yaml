# Budapest, Hungary: the live feed and GHS-POP. The feed changes, so it has no checksum and no date;
# a run records both. Delete it from the cache to fetch a newer one.
defaults: [files, _self_]
name: budapest
catalogue:
  split: live
  gtfs:
    path: [mdb-990.zip]
    credit: "Timetables: BKK. Licence: CC0. Through the Mobility Database."
  files:
    - file: mdb-990.zip
      url: https://files.mobilitydatabase.org/mdb-990/latest.zip
