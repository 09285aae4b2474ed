"""What Excel and Calc share: calculating a cell, and what each button does to an open workbook."""
