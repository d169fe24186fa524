"""`Population`: the one validated container that every test takes."""

from netspectest.data.population import Population

__all__ = ["Population"]
