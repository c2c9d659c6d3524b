"""Saved fits, corrections, ROOT objects and tables."""
