# @package hydra
# Where jobs go when `out` is not given. The microseconds keep simultaneous commands apart.
run:
  dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
sweep:
  dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  subdir: ${job_folder:} # named for the settings that the sweep varies
