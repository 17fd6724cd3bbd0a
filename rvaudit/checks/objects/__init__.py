"""Checks of whole objects, and of pairs of draws, which need no law of one number."""
