"""Flow records as people have them. `reader` leads from files to cells, a layout, dated numbers and one record."""
