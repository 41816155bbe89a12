"""Posteriors of R for a batch of data sets: conjugate, by Lindley's formula, or by MCMC."""
