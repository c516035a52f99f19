"""Reading text, tables and TOML, and writing result folders."""
