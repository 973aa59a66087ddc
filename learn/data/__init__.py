"""Planning problems to learn from, their computed labels, and the files that hold them."""
