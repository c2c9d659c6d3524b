"""Runs that share one efficiency, or drift."""
