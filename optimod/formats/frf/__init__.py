"""Measured FRFs and responses: Universal Files, tables and arrays."""
