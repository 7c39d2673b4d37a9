"""What every app's admin is built from, and the office's own pages."""
