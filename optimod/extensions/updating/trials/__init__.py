"""Corrects a problem by designs that were really built and measured."""
