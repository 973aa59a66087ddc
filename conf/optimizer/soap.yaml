# Adam in the eigenbasis of each layer's gradients. Our network learns in fewer steps with it, but
# finding those bases stalls a GPU now and then.
_target_: pytorch_optimizer.SOAP
betas: [0.95, 0.98]
precondition_frequency: 20
