"""Work at the meter: the reader's pages, reading slips and visits."""
