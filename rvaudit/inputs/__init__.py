"""Samplers, suites and draws that come from outside: files, programs and modules."""
