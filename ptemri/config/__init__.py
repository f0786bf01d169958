"""The settings of a search, their presets and their text."""
