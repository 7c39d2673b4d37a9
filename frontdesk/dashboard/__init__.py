"""Where staff start: the dashboard and the search box."""
