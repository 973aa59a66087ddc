# The rate and the decay are trainer.learning_rate and trainer.weight_decay.
_target_: torch.optim.AdamW
betas: [0.9, 0.98]
foreach: true
