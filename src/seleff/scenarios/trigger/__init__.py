"""A trigger measured through another."""
