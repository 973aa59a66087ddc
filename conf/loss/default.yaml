# The network's own: learn.score_loss.
{}
