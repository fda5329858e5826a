"""Reduced models of whole parts: modal synthesis."""
