"""Two adjacent thin plates, one of them heated (Batsale, Mourand and Gobbé)."""
