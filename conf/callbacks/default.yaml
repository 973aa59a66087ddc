# Add any Lightning callback, as +callbacks.NAME._target_=module.Class.
early_stopping: true # after trainer.patience epochs without better plans
