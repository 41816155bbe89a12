"""Objectives, start values and the fitting kernels."""
