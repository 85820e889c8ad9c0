# A stripline: a strip of no thickness, as wide as its grounded plates are apart. With 1 V on it, the flux is the
# capacitance per length over the permittivity. Exact: 4 K(k′)/K(k) = 5.76448992428, for k = sech(π/2).
problem:
  mesh:
    shapes:
      - {rectangle: [-8, 8, -0.5, 0.5]}
      - {line: [[-0.5, 0], [0.5, 0]], boundary: strip}
  boundary:
    strip: {dirichlet: 1}
    default: {dirichlet: 0}
  quantities:
    capacitance: {flux: strip, rtol: 1e-4}
