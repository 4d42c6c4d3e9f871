parameters: {alpha: 0.33, beta: 0.96, delta: 0.08, sigma: 2, rho: 0.7}
variables: C K r x U V L gap d
exogenous: {g: 0.02, n: 0.01, e: {std: 0.01}, u: {std: 0.005}, gov: 0.1}
trends: {A: (1 + g)*exp(x), N: 1 + n}
definitions:
  Y: exp(e)*K(-1)^alpha*(A*N)^(1 - alpha)
equations:
  - x = rho*x(-1) + u
  - resources: C + K + gov*A*N = Y + (1 - delta)*K(-1)
  - r = alpha*Y/K(-1) - delta
  - (C/N)^(-sigma) = beta*(1 + r(+1))*(C(+1)/N(+1))^(-sigma)
  - U = ((C/N)^(1 - sigma) - 1)/(1 - sigma) + beta*U(+1)
  - V = log(C/N) + beta*V(+1)
  - L = N*log(C/N) + beta*L(+1)
  - gap = Y/steady(Y) + K(-3)/initial(K(-1))
  - d = Y(-2) + C(+3)
guess: {K: 3, C: 1, x: 0}
scenarios:
  slower: {periods: 150, paths: {g: {5..: 0.01}}}
  history: {periods: 150, initial: {K: {0: 2.5, -1: 2.2, -2: 2.1}, g: {0: 0.05, -1: 0.03}}}
  reform: {periods: 150, parameters: {sigma: 3}, surprises: {4: {paths: {n: {6..: 0}}}}}
