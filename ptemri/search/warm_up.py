"""Compile every kernel, or load it from the cache, before the other ranks of a node want it."""

from ptemri.search.config import Config


def warm_up(config: Config) -> None:
    """Placeholder."""
