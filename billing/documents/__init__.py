"""What an invoice's page says, its PDF, and its delivery."""
