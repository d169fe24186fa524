"""Networks as data: which nodes each edge joins, and where the networks came from."""
