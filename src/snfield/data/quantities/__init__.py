"""From columns of cells to the loads and the cycles of the wanted tests."""
