"""A plate or bar heated at one end (Miettinen, chapters 2 and 3)."""
