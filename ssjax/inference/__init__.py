"""Standard errors, intervals and tests, each for a batch of fits."""
