"""The analyses as tables of cells, which functions, outputs and tabs share."""
