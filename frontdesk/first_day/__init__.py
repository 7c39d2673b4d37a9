"""A new office: from naming its company to its first household bill."""
