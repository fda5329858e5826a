"""Tables and sentences that the terminal and the HTML page share."""
