"""One module for each `type` of model: its keys in the config, its parameters, and how they are fitted."""
