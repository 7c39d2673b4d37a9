"""Loading office files through django-import-export: a preview, errors by row and column, all rows or none."""
