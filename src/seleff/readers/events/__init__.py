"""Counting events into bins, a chunk at a time."""
