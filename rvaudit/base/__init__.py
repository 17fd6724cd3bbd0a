"""Argument checks, array types, specs, files and the console. It knows nothing of audits."""
