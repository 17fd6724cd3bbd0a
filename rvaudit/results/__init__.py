"""Results with their ways out, their storage, and their comparison."""
