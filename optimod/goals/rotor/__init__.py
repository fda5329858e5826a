"""Goals over spin speed."""
