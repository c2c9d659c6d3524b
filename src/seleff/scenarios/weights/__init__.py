"""Weighted events: their sums, and the scenarios that those call for."""
