"""What spans the apps for a clerk: the dashboard, the search and the menu."""
