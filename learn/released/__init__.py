"""All that exists only so that the networks, features and models of version 0.1 still work.

They score tiles anew after each served area. Nothing outside this package should build on them.
"""
