"""One file per scenario: its inputs, its PyMC model, and its exact and approximate answers."""
