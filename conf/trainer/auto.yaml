accelerator: auto # a GPU if there is one
devices: 1 # more than one trains in that many processes
precision: auto # mixed on a GPU, 32-true on the CPU
max_epochs: 20
patience: 8 # stop after this many epochs without better plans on the validation cities
batch_size: 2 # graphs, in each process
learning_rate: null # at its peak; by default 0.004, or 0.0003 with init
weight_decay: 0.02
workers: 0 # processes that put batches together
compile: false # torch.compile the default network's step; the first one then takes minutes
tensorboard: false # the same as logger=tensorboard
cache: null # a folder that keeps computed features from one training to the next
