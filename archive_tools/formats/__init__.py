"""Converts bytes to model values and back, with one module or folder for each format. It holds no SQL."""
