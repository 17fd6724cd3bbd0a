"""Plain frozen data: what checks find, and what results hold."""
