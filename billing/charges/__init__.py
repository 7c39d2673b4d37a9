"""From readings to approved charges: gas, compensation, one-offs, runs and approval."""
