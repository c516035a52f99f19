"""Running many designs, locally or on a cluster, and saving each one."""
