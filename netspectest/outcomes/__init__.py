"""What is computed under a labelling: edges, graph measures and the groups' correlations."""
