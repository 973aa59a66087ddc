# Your own: optimizer._target_=torch.optim.RAdam, with its arguments as +optimizer.NAME=VALUE.
_target_: ???
