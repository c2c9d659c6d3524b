"""Reading model files, tables, histograms and events; writing results."""
