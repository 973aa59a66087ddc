# Each job prints one line of its own instead. hydra/hydra_logging=hydra_debug shows Hydra's.
version: 1
root: null
disable_existing_loggers: false
