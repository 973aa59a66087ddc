# Montreal, Canada: the live feed and GHS-POP. The feed changes, so it has no checksum and no date;
# a run records both. Delete it from the cache to fetch a newer one.
defaults: [files, _self_]
name: montreal
catalogue:
  split: live
  gtfs:
    path: [mdb-2126.zip]
    credit: "Timetables: Société de transport de Montréal. Licence: CC BY 4.0. Through the Mobility Database."
  files:
    - file: mdb-2126.zip
      url: https://files.mobilitydatabase.org/mdb-2126/latest.zip
