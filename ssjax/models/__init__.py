"""Samples, censoring schemes, systems, the parameter map and the integral for R."""
