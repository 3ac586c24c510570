"""Optional preprocessing: it rewrites CSR operands into others that the same hardware multiplies sooner."""
