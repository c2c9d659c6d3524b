"""Smooth maps that keep their dead modules."""
