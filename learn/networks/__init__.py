"""Networks that read the graph: ours, and the adapter for stock PyG models."""
