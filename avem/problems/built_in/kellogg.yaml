# Kellogg's checkerboard. Its solution is barely in H^1. Suits tol: 0.25.
mesh: {domain: rectangle, bounds: [-1, 1, -1, 1], h: 0.125}
define:
  tau: 0.1
  rho: pi/4
  sigma: -14.92256510455152
  first: cos((pi/2 - sigma)*tau) * cos((phi - pi/2 + rho)*tau)
  second: cos(rho*tau) * cos((phi - pi + sigma)*tau)
  third: cos(sigma*tau) * cos((phi - pi - rho)*tau)
  fourth: cos((pi/2 - rho)*tau) * cos((phi - 3*pi/2 - sigma)*tau)
A: where(x*y > 0, 161.4476387975881, 1)
exact: r^tau * where(phi < pi/2, first, where(phi < pi, second, where(phi < 3*pi/2, third, fourth)))
f: 0
