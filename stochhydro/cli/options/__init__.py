"""The options that several commands share. Their names are those of the Python arguments."""
