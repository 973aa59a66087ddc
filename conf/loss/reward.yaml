# The exact objective, by policy gradient. It needs no labels: give a dataset in their place.
_target_: learn.Reward
noise: 0.03 # the scale of the Gumbel noise on the areas' scores, by which plans differ
plans: 8 # of each case in a step; they are held against one another
plans_per_epoch: 500
backend: auto # that settles them: core, torch, or auto
