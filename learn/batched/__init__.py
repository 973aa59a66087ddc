"""Many plans of many cities at once, as tensors."""
