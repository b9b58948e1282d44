"""The steps of an analysis, one module each, with the settings that each reads."""
