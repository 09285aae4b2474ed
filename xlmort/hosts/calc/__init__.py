"""LibreOffice Calc: the extension, and the xlmort process that serves it."""
