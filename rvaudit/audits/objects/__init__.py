"""Audits of draws that are whole objects, of bare log densities, and of Markov kernels."""
