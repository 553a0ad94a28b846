"""The kernels for temperatures and blends. They work in SI, and are compiled when first needed."""
