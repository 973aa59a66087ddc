# No log file, and the root logger as Python has it. hydra/job_logging=stdout and others still work.
version: 1
root: null
disable_existing_loggers: false
