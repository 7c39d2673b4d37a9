"""Running an installation: serving, health, backup, verify, load and export, and the demo."""
