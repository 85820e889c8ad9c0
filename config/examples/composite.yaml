# One cell of a square array of fibres that conduct ten times better than the matrix, and fill the share `share` of it.
# u rises by 1 across the cell, so the flux is the effective conductivity.
problem:
  define: {share: 0.5, radius: sqrt(share/pi)}
  mesh:
    shapes:
      - {rectangle: [0, 1, 0, 1], region: matrix}
      - {circle: [0.5, 0.5, radius], region: fibre}
    boundaries:
      left: {where: x == 0}
      right: {where: x == 1}
      bottom: {where: y == 0}
      top: {where: y == 1}
      coat: {between: [fibre, matrix]}
  A: {matrix: 1, fibre: 10}
  boundary:
    right: {periodic: {with: left, jump: 1}}
    top: {periodic: bottom}
  level: 0
  quantities:
    conductivity: {flux: right, rtol: 1e-8}
