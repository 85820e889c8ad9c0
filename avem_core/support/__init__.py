"""What every layer uses: arrays, quadrature, compilation, threads, files and errors."""
