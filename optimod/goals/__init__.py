"""Objectives and constraints, one family a file."""
