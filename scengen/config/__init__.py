"""The YAML file and its schema."""
