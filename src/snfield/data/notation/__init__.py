"""What a piece of text means: a number, a heading, a flag, a remark or a unit."""
