# Any Lightning logger: logger._target_=module.Class, with its arguments as +logger.NAME=VALUE.
_target_: ???
