"""Step one of the selection: histograms, rankings and the live score."""
