"""Files, tables, trees, histograms and expressions."""
