accelerator: auto # a GPU if there is one
devices: 1 # more than one trains in that many processes
precision: auto # 32-true; but mixed for plain steps on a GPU
max_epochs: 20
validate_every: 1 # epochs
patience: 8 # stop after this many epochs without better plans on the validation cities
batch_size: null # graphs, in each process; by default 2, or 8 with loss=reward
learning_rate: null # at its peak; by default 0.004, or 0.002 with loss=reward; 0.0003 with init
weight_decay: 0.02
second_stage_every: 5 # steps; the others train only the first stage of our network
replay: auto # on a GPU, replay each step as a CUDA graph where that can be done; or false, true
deterministic: false # a seed then gives the same weights on a GPU too, at about half the speed
workers: 0 # processes for features and validation plans; 0 is one for each core of the job
compile: false # torch.compile the default network's step, in place of replaying; it takes minutes
tensorboard: false # the same as logger=tensorboard
cache: null # a folder that keeps computed features from one training to the next
