# Two GPUs, or two CPU processes where there is no GPU.
defaults: [auto, _self_]
devices: 2
