"""A sequence of cuts."""
