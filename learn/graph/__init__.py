"""A plan in the making as one PyG graph, and the named features of its nodes and edges."""
