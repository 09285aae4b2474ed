"""Files as a host: openpyxl reads workbooks, and XlsxWriter writes them."""
