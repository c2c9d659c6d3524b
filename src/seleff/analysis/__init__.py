"""From a map to an analysis: sums over a sample, and their variations for a fit."""
