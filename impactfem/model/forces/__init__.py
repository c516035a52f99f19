"""Force laws, one to a file. `registry.LAWS` lists them, and `base` says what a law provides."""
