"""Turn-on curves."""
