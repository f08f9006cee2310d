"""Trees in a weighted graph, or round obstacles."""
