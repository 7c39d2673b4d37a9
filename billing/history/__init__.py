"""What the system before Kenshin billed. See docs/history.md."""
