"""An experience study of a list of lives."""
