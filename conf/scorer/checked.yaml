# The estimate's plan, checked by the exact model: scorer=guided without its network.
defaults: [estimated, _self_]
checked: true
