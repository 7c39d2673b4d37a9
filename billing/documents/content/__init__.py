"""What each kind of invoice says. Documents are always in Japanese."""
