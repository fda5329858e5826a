"""Forward questions about one structure: modes, response, speed and correlation."""
