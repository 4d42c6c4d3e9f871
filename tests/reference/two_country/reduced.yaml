description: Two countries with perfect risk sharing, as first-order conditions

parameters: {alpha: 0.4, beta: 0.99, delta: 0.025, eta: 2, mu: 0.3, phi_G: 0.95, phi_Z: 0.95, psi: 0.8}

sets:
  country: [home, foreign]

variables: TR lambda_c[country] r[country] C[country] G_d[country] H[country] I[country] K[country]
  U[country] W[country] Y[country] Z[country]

exogenous:
  epsilon_G[country]: {variance: [0.005, 0.01]}
  epsilon_Z[country]: {variance: [0.005, 0.01]}

correlations:
  epsilon_G[i in country], epsilon_Z[i]: 0.5

definitions:
  bundle[i in country]: C[i]^mu*(1 - H[i])^(1 - mu)
  gap[i in country]: I[i]/K[i](-1) - delta

equations:
  - for i in country:
      - lambda_c[i] = mu*bundle[i]^(1 - eta)/C[i]
      - lambda_c[i]*W[i] = (1 - mu)*bundle[i]^(1 - eta)/(1 - H[i])
      - r[i] = alpha*Y[i]/K[i](-1)
      - W[i] = (1 - alpha)*Y[i]/H[i]
      - Y[i] = Z[i]*K[i](-1)^alpha*H[i]^(1 - alpha)
      - Z[i] = exp(epsilon_Z[i] + phi_Z*log(Z[i](-1)))
      - G_d[i] = epsilon_G[i] + phi_G*G_d[i](-1)
      - K[i] = I[i] + (1 - delta)*K[i](-1)
      - U[i] = beta*U[i](+1) + bundle[i]^(1 - eta)/(1 - eta)
      - lambda_c[i]*(1 + 2*psi*gap[i]) = beta*lambda_c[i](+1)*((1 - delta)*(1 + 2*psi*gap[i](+1))
          + r[i](+1) - psi*gap[i](+1)^2 + 2*psi*I[i](+1)/K[i]*gap[i](+1))
      - C[i] + G_d[i] + I[i] = Y[i] + ((i == home) - (i != home))*TR - psi*K[i](-1)*gap[i]^2
  - lambda_c[home] = lambda_c[foreign]

guess: {TR: 0, lambda_c: 0.4, r: 0.035, C: 1, G_d: 0, H: 0.26, I: 0.4, K: 15, U: -125, W: 3, Y: 1.3, Z: 1}

scenarios:
  spillover:
    periods: 1000
    paths:
      epsilon_Z[home]: {1: 0.2}
      epsilon_G[foreign]: {9..16: 0.02}
