"""What the user asks of a reading: its keywords and its row filter."""
