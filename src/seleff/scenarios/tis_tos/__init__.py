"""A trigger's efficiency from the triggered events alone."""
