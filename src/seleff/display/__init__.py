"""What a result says, as one `Document`, and the renderers that show it."""
