"""Parts that come from a test, and the block that is used in one."""
