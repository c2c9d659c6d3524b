"""Histograms of other libraries."""
