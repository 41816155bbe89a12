"""Goodness of fit, the unbiased estimate of R, and the distribution of a sample with no model."""
