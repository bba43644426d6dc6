"""A stored result in the formats of other programs."""
