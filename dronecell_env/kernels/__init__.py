"""All that touches the insides of Numba or LLVM: the cache, vector instructions, stages and threads."""
