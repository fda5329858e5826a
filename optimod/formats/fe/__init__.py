"""What finite-element programs export."""
