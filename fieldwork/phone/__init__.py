"""The reader's phone: one page that keeps its routes and entries in the browser, and works with no signal."""
