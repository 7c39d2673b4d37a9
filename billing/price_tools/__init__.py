"""Questions about prices that change nothing: what a draft would do, which tariff suits, what to announce."""
