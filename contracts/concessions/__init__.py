"""No money is given up by one person."""
