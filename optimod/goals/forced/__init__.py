"""Goals on the response to a load, in the engineer's own quantities."""
