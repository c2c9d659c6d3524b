"""Efficiencies measured on a resonance peak above background."""
