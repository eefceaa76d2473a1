"""Wear processes, fitted to readings that trend."""
