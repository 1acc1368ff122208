"""The typed configuration, presets and the table of variables."""
