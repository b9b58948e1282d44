"""A laser spot on a foam disc, seen from behind (Mamczur, Wasilewski and Więcek)."""
