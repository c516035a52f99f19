"""One part on its own: natural frequencies, static loads and load histories."""
