"""Points scorecards: bins, weights of evidence, and the points fitted to them."""
