"""From flags, words and the lives themselves to which tests ran out."""
