class Refused(Exception):
    """An action or an input that was not accepted. Its message is written for staff and names the cause."""
