"""Checks of arguments, safe writing and number formats, which every layer uses."""
