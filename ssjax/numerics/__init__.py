"""Solvers, quadrature, special functions and batching. This layer knows no statistics."""
