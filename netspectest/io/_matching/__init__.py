"""Match networks and samples to their metadata, and the nodes of one file to another."""
