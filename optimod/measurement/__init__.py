"""Measured frequency responses: checks, identification, denoising and decoupling."""
