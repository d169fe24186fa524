"""The ways in which files hold time series and counts."""
