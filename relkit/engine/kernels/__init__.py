"""The compiled engine. Kernels are generic: a model reaches them as the arrays of `layout`."""
