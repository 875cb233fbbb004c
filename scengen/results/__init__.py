"""A stored run as objects: tables, cubes, paths and what-if."""
