"""What the machine is: parts, elements, points and their assembly."""
