"""Cuts and variables, written as expressions over the columns of a file."""
