"""Fitting a network to labels, under Lightning."""
