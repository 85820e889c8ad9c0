# A reaction layer: u rises from 0 on the boundary to 1 within a few thousandths. Exact: 1 − 1/e at (0.001, 0.5).
problem:
  mesh: {domain: square}
  A: 1e-6
  c: 1
  f: 1
  quantities:
    in_layer: {value: [0.001, 0.5]}
rtol: 0.01
