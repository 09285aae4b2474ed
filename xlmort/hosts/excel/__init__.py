"""Excel: xlmort.xlam, and the Python side that it calls through xlwings."""
