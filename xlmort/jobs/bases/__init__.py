"""The table that each group of lives is valued on."""
