"""From rows of cells to a header and columns, each with its role."""
