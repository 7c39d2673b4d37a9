from config.desk import search  # noqa: F401
