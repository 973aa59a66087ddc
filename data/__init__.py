"""The shipped model, its card and example inputs, installed as accesseq.data."""
