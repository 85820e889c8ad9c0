"""What every layer uses: arrays, polynomials, quadrature, compilation, threads and errors."""
