"""Monte Carlo studies: their grid, checkpoints, executors and results; and planning."""
