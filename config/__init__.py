import office  # noqa: F401 - it forwards the names that have moved
