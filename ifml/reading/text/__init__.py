"""From the bytes of a text file, or the cells of a workbook, to columns of numbers."""
