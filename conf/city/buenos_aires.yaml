# Buenos Aires, Argentina.
# Residents of the city proper only.
defaults: [files, _self_]
name: buenos_aires
date: "2025-05-14"
area_date: "2025-05-14"
catalogue:
  split: train
  gtfs:
    path: [gtfs]
    credit: "Timetables: SBASE (Subte de Buenos Aires). Licence: not stated for the feed (the holding repo is MIT)."
  population:
    path: [CABA_rc.geojson]
    column: POBLACION
    credit: "Population: census radios of the City of Buenos Aires, republished by bitsandbricks (INDEC: inferred); year: not stated in the file (total fits the 2010 census). Licence: not stated."
  files:
    - file: gtfs/agency.txt
      url: https://raw.githubusercontent.com/lucianken/viene-el-subte/f0c899fa868c217ccb73c8f2c92f72a8f2d4308f/gtfs/agency.txt
      sha256: "c30144d25db6e63d24ff761ffc4ec65366ba6a50324fed9946ee4aac5794dda2"
    - file: gtfs/calendar.txt
      url: https://raw.githubusercontent.com/lucianken/viene-el-subte/f0c899fa868c217ccb73c8f2c92f72a8f2d4308f/gtfs/calendar.txt
      sha256: "759dac9f34153324993bcb17a8f2c4e31bb0f7528fa57c2de86db70293a1088d"
    - file: gtfs/calendar_dates.txt
      url: https://raw.githubusercontent.com/lucianken/viene-el-subte/f0c899fa868c217ccb73c8f2c92f72a8f2d4308f/gtfs/calendar_dates.txt
      sha256: "508dec77a51aba2cbf7927358ead74164adcf16e923bf80531059c02291f41c0"
    - file: gtfs/feed_info.txt
      url: https://raw.githubusercontent.com/lucianken/viene-el-subte/f0c899fa868c217ccb73c8f2c92f72a8f2d4308f/gtfs/feed_info.txt
      sha256: "f22d24f0932b1cc8001da96da3bbfd01277d4d9fde7f374a2da2bb0a563acb4d"
    - file: gtfs/frequencies.txt
      url: https://raw.githubusercontent.com/lucianken/viene-el-subte/f0c899fa868c217ccb73c8f2c92f72a8f2d4308f/gtfs/frequencies.txt
      sha256: "dafa4564deef98246f35a7fdfe8c8722d94d7124e8903c77dfc7ec60335d940f"
    - file: gtfs/routes.txt
      url: https://raw.githubusercontent.com/lucianken/viene-el-subte/f0c899fa868c217ccb73c8f2c92f72a8f2d4308f/gtfs/routes.txt
      sha256: "d67a0b826341684e504b0007e06b94ceb53815c4c796b64e7e4e8612817f5d19"
    - file: gtfs/stop_times.txt
      url: https://raw.githubusercontent.com/lucianken/viene-el-subte/f0c899fa868c217ccb73c8f2c92f72a8f2d4308f/gtfs/stop_times.txt
      sha256: "6925f27dc960bfd6f03f9b38e830a1b22e0e670b7662382c1ef3f3f58efd7336"
    - file: gtfs/stops.txt
      url: https://raw.githubusercontent.com/lucianken/viene-el-subte/f0c899fa868c217ccb73c8f2c92f72a8f2d4308f/gtfs/stops.txt
      sha256: "8b82cc3bc769ec342b1384a6dd68b4a2dec4d925b1a138b6a754edd74a38a886"
    - file: gtfs/transfers.txt
      url: https://raw.githubusercontent.com/lucianken/viene-el-subte/f0c899fa868c217ccb73c8f2c92f72a8f2d4308f/gtfs/transfers.txt
      sha256: "49b988d19aa3f1bf380e349e58cc18f603b3a006335a86a785c1ac8b38ee1e36"
    - file: gtfs/trips.txt
      url: https://raw.githubusercontent.com/lucianken/viene-el-subte/f0c899fa868c217ccb73c8f2c92f72a8f2d4308f/gtfs/trips.txt
      sha256: "abd5d4dfc36d770ed0e784b1b252da973feb146fb5633c2a962937239a88843a"
    - file: CABA_rc.geojson
      url: https://raw.githubusercontent.com/bitsandbricks/bitsandbricks.github.io/bd747b9d86c34e79e53fb8d71a4e4111af04524e/data/CABA_rc.geojson
      sha256: "b57279c01e3dca67cd1730289a2d6c41e10bb5d4a10694d2a3e2b95d8623e1fe"
