# The battery from Mitchell's NIST collection: five materials, of which one conducts 50,000 times better in x than in y.
problem:
  mesh:
    shapes:
      - {rectangle: [0, 8.4, 0, 24], region: case}
      - {rectangle: [0, 8, 0.8, 23.2], region: filling}
      - {rectangle: [0, 6.1, 1.6, 21.2], region: ends}
      - {rectangle: [0, 6.1, 3.6, 18.8], region: stack}
      - {rectangle: [6.1, 6.5, 0.8, 21.2], region: liner}
    boundaries:
      left: {segment: [[0, 0], [0, 24]]}
      top: {segment: [[0, 24], [8.4, 24]]}
      right: {segment: [[8.4, 0], [8.4, 24]]}
      bottom: {segment: [[0, 0], [8.4, 0]]}
  A:
    case: 25
    ends: [[7, 0], [0, 0.8]]
    stack: [[5, 0], [0, 0.0001]]
    liner: 0.2
    filling: 0.05
  f: {ends: 1, stack: 1, default: 0}
  boundary:
    left: {neumann: 0}
    top: {robin: {alpha: 1, g: 3}}
    right: {robin: {alpha: 2, g: 2}}
    bottom: {robin: {alpha: 3, g: 1}}
  quantities:
    total: {integral: all}
    u_middle: {value: [0, 12]}
    u_end: {value: [3, 20]}
    flux_top: {flux: top}
    flux_right: {flux: right}
    flux_bottom: {flux: bottom}
rtol: 0.03
