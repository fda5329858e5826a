"""Receptances, their coupling and their zeros."""
