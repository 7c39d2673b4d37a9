"""One file for each group of routes: what is sent, what is answered, and the business function between."""
