"""Our own view of timing: the graph, slacks and criticality."""
