"""Pure calculation: no Django, no clock and no I/O. Every result includes its calculation steps."""
