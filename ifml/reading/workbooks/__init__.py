"""The cells of Excel and OpenDocument workbooks, as rows of text."""
