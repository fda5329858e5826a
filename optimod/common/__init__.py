"""Errors, units, validated input objects and registries: what every layer shares."""
