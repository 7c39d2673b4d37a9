"""Gas that meters passed and that no charge accounts for: finding it, and billing it or writing it off."""
