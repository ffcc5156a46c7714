"""CSV, TSV and Excel tables, and their cells as people type them."""
