"""Tell the specimen from what surrounds it: air, a holder, or the padding of a reconstruction."""
