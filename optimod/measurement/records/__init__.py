"""From time records to FRFs, or to the modes of a bump test."""
