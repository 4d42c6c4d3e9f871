"""Models in levels, which the tests of `trends` share."""

import numpy as np

ALPHA, BETA = 0.3, 0.95

# With log utility and full depreciation, K = alpha*beta*Y on any path, expected or not.
BROCK_MIRMAN = """
parameters: {alpha: 0.3, beta: 0.95}
variables: C K Y U
exogenous: {g: 0.02, e: {std: 0.01}}
trends: {A: 1 + g}
equations:
  - Y = exp(e)*A*K(-1)^alpha
  - C + K = Y
  - 1/C = beta*alpha*Y(+1)/K/C(+1)
  - U = log(C) + beta*U(+1)
guess: {K: 0.2*A, C: 0.4, Y: 0.6}
"""

RAMSEY = """
parameters: {alpha: 0.33, beta: 0.96, delta: 0.08, sigma: 2, rho: 0.7}
variables: C K r x U
exogenous: {g: 0.02, n: 0.01, e: {std: 0.01}, u: {std: 0.005}, gov: 0.1}
trends: {A: (1 + g)*exp(x), N: 1 + n}
definitions:
  Y: exp(e)*K(-1)^alpha*(A*N)^(1 - alpha)
equations:
  - x = rho*x(-1) + u
  - resources: C + K + gov*A*N = Y + (1 - delta)*K(-1)
  - r = alpha*Y/K(-1) - delta
  - (C/N)^(-sigma) = beta*(1 + r(+1))*(C(+1)/N(+1))^(-sigma)
  - U = (C/N)^(1 - sigma)/(1 - sigma) + beta*U(+1)
guess: {K: 3, C: 1, x: 0}
"""

RAMSEY_BY_HAND = """
parameters: {alpha: 0.33, beta: 0.96, delta: 0.08, sigma: 2, rho: 0.7}
variables: C K r x U
exogenous: {g: 0.02, n: 0.01, e: {std: 0.01}, u: {std: 0.005}, gov: 0.1}
definitions:
  G: (1 + g)*exp(x)
  k: K(-1)/G/(1 + n)
  Y: exp(e)*k^alpha
equations:
  - x = rho*x(-1) + u
  - C + K + gov = Y + (1 - delta)*k
  - r = alpha*Y/k - delta
  - C^(-sigma) = beta*(1 + r(+1))*(G(+1)*C(+1))^(-sigma)
  - U = C^(1 - sigma)/(1 - sigma) + beta*G(+1)^(1 - sigma)*U(+1)
guess: {K: 3, C: 1, x: 0}
"""


def brock_mirman(factors, capital=None):
    """Returns A, Y and K from period 0, for the growth factors from period 1."""
    level = np.cumprod([1.0, *factors])
    resting = (ALPHA * BETA / 1.02 ** (ALPHA / (1 - ALPHA))) ** (1 / (1 - ALPHA))
    output, stock = [resting / (ALPHA * BETA)], [capital or resting]
    for each in level[1:]:
        output.append(each * stock[-1] ** ALPHA)
        stock.append(ALPHA * BETA * output[-1])
    return level, np.array(output), np.array(stock)
