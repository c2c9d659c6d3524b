"""From any PyMC model to draws: coordinates, compiling, the cache and nutpie."""
