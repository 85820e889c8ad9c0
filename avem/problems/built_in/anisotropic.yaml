# A tensor with eigenvalues 1 and epsilon whose axes turn by a right angle across the square. Suits tol: 0.03125.
mesh: {domain: square, h: 0.125}
define:
  epsilon: 0.1
  angle: pi*(x + y)/4
  xx: cos(angle)^2 + epsilon*sin(angle)^2
  xy: (1 - epsilon)*sin(angle)*cos(angle)
  yy: sin(angle)^2 + epsilon*cos(angle)^2
A: [[xx, xy], [xy, yy]]
exact: sin(pi*x) * sin(pi*y)
