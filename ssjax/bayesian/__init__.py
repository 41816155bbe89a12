"""Posteriors for a batch of data sets: conjugate, by Lindley's formula, or by MCMC."""
