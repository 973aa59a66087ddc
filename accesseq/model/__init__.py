"""The exact model: what a given allocation of buses does to a city. See docs/model.md."""
