"""Gain curves: what an area would do for the objective with each number of buses."""
