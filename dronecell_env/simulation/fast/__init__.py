"""The compiled stages. Each works on a block of environments: see kernels/pipeline.py."""
