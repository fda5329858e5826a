"""What is attached to parts or lies between them."""
