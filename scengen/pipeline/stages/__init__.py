"""The stages: what each is given, computes and writes. `pipeline/stage.py` says how to add one."""
