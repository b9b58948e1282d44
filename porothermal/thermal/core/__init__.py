"""The fitting core that every experiment shares."""
