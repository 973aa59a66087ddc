# Porto, Portugal, with its streets of 2015. The clip keeps every tile within the extract.
defaults: [porto, _self_]
name: porto_streets
clip: {lon: -8.61, lat: 41.15, km: 25}
streets: porto_portugal.osm.pbf
catalogue:
  extends: porto # whose files it shares
  more_files:
    - file: porto_portugal.osm.pbf
      url: https://raw.githubusercontent.com/conveyal/r5/06bc4d3e61ed002671ee219a828779c90c308ff8/src/test/resources/porto_portugal.osm.pbf
      sha256: "b7837d7fc28e34e05bb1add10ccd9ef8e590049c01f9915bb4bcd3066311cd7f"
