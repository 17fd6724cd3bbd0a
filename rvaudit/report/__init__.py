"""Shows results. Nothing here computes a statistic."""
