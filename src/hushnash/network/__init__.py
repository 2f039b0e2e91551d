"""Who talks to whom: the graph, its generators and its spanning tree."""
