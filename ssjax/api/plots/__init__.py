"""Plots of results. Each takes Matplotlib axes, or makes its own, and returns them."""
