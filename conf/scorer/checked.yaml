# The estimate's plan, checked by the exact model.
defaults: [estimated, _self_]
checked: true
