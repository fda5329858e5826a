"""Features that plug into a study. The study imports none of them."""
