"""Working with the database: bulk writes, locks, guards and statistics."""
