"""Intervals, estimators and their coverage, for arrays of counts. NumPy and SciPy only."""
