"""The REST API: the admin's business functions and permissions, for other programs."""
