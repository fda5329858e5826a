"""From measured FRFs to a passive modal model."""
