"""The old system's bills against Kenshin's, and the likely cause of each difference."""
