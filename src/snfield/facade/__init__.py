"""What users call: the fits, and the functions that make and open them."""
