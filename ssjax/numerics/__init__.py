"""Solvers, quadrature and special functions. This layer knows no statistics."""
