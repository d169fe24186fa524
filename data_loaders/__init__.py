"""Public data sets as populations."""
