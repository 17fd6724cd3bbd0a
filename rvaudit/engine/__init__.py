"""Plans a run, draws and tallies, gives the verdict and stores it."""
