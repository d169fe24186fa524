"""The ways in which tables, arrays and graph files hold networks."""
