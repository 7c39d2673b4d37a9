"""A supplier's monthly figures, for its statistical returns and its accountant."""
