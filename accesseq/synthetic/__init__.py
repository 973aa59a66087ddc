"""Seeded, invented cities."""
