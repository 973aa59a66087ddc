# For network=graph and network=mlp only; see docs/upgrading.md.
lookahead: 0.5 # choose the areas that lookahead scores best
search: 0.5 # choose the areas of the best allocation found
buses: 4.0 # say how many buses an area should get
worth: 4.0 # guess lookahead's score for each area
