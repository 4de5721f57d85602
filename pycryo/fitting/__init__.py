"""Cards from measurements, and their error against measurements."""
