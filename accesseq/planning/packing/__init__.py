"""Choosing disjoint areas from their gain curves: the integer program and its duals."""
