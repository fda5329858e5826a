"""Natural modes: finding, numbering and correlating them."""
