"""`seleff scale-factor`: from data and simulation to a correction, and a page to review it."""
