"""Caches page layouts, so that WeasyPrint lays out only the first document of each shape."""
