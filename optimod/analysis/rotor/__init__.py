"""Analyses over spin speed: Campbell diagrams and run-ups."""
