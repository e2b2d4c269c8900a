"""From the bytes of a file to exact columns: text, cells, layout, numbers and dates, the table."""
