"""Cython typed loops without the GIL: the adaptive rules, integrands and scenario sums."""
