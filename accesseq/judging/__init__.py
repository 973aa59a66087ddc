"""How good a method is, and how fast, on a fixed set of cases."""
