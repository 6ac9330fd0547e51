"""The compiled stages. Each works on a block of environments: see kernels/pipeline.py.

Flying and walking exist only here. All the rest has a plain form, to which `check_problem` holds it equal.
"""
