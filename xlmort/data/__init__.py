"""Experience and rate tables: reading cells and text, checking, selecting."""
