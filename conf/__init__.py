"""The Hydra config tree, installed as accesseq.conf."""
