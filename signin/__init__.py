"""Signing in: lockout, two-step codes and session expiry."""
