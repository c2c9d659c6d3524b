"""Distributions of an efficiency, with one value per bin. NumPy and SciPy only."""
