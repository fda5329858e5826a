"""Advice before a search: where a change helps, and how far each frequency can go."""
